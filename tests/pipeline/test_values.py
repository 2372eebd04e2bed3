"""The parser of typed values agrees with Hydra's, and reads what Hydra's cannot."""

import random

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException

from pipeline.errors import InputError
from pipeline.values import items, parse, parse_mapping, same

SCALARS = [
    *("1", "-0", "+7", "1_000", "010", "1.", ".5", "1e3", "-2.5E-3", "1e", "Inf", "NULL", "True"),
    *("a", "a b", "a.py:f", r"C:\a\b", r"a\,b", r"\\a", r"a\ ", "${a:b,c}/d", "1-2", "a*?|@%"),
    *("''", "'1'", "'a,b]'", r"'it\'s'", r"'a\\'", r"'a\b'", '"it\'s"', "'é'"),
]
CALLS = [
    *("choice(1)", "choice(a, [1,2])", "range(1,7,2)", "range(stop=3,start=1)", "sort(3,1,2)"),
    *("sort([3,1],reverse=true)", "sort(list=[3,1])", "sort(1)", "tag(a,b,choice(1,2))"),
    *("int(1.5)", "int('3')", "float(1,2)", "str([1,true])", "bool(value=0)", "int({a:1.5})"),
    *("bool('False')", "shuffle(1)", "tag(a,sweep=range(2))", "int (2.5)"),
]


def hydras(text):
    override = OverridesParser.create().parse_override(f"key={text}")
    if override.is_sweep_override():
        return [hydras(each) for each in override.sweep_string_iterator()]
    return override.value()


def random_text(rng, depth=2):
    kind = rng.choice(["scalar", "list", "dict"]) if depth else "scalar"
    if kind == "scalar":
        return rng.choice(SCALARS)
    parts = [random_text(rng, depth - 1) for _ in range(rng.randrange(4))]
    comma = rng.choice([",", ", "])
    if kind == "list":
        return f"[{comma.join(parts)}]"
    return "{" + comma.join(f"k{n}:{part}" for n, part in enumerate(parts)) + "}"


def test_what_hydra_reads_means_the_same():
    rng = random.Random(0)
    for text in [
        *SCALARS,
        *CALLS,
        "1,a,null",
        "[1],[2,3]",
        *(random_text(rng) for _ in range(200)),
    ]:
        assert repr(parse(text)) == repr(hydras(text)), text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("it's,ρ", ["it's", "ρ"]),
        ("[a(.py:f, 2]", ["a(.py:f", 2]),
        ("range(1)/a.py:f", "range(1)/a.py:f"),
        ('{"a":1,"b":2}', '{"a":1,"b":2}'),
        (r"\\host\é", r"\\host\é"),
    ],
)
def test_other_text_needs_no_quotes(text, value):
    with pytest.raises(HydraException):
        hydras(text)
    assert parse(text) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("range(a,b)", "cannot take these arguments"),
        ("sort(range(5,1))", r"^range\(5,1\) is not valid: it has no values"),
        ("interval(0,1)", "no list of values"),
        ("[range(60000),range(60000)]", "more than 100,000 values"),
        ("[" * 600 + "]" * 600, "too many nested brackets"),
    ],
    ids=range(5),
)
def test_a_bad_value_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_filter_names_a_stored_value_in_any_notation():
    assert same(0.1 + 0.2, "0.3")
    assert same("[0.2,0.4]", [0.2, 0.4])
    assert same("range(x)", "range(x)")
    assert not same("[0.2,0.4]", 0.2)
    assert not same(2**60, str(2**60 + 1))
    assert items("[[0.5],null]") == [[0.5], None]
    assert items("tgn") == ["tgn"]


@pytest.mark.parametrize("name", ["Optimum, perfect CSI", "a) Ours", "ρ in [0, 1)", "a}: b"])
def test_the_first_key_of_a_mapping_may_hold_commas_and_brackets(name):
    text = f"{{'{name}':{{type:efficiency,m:10}},Other:{{'{name}':1}}}}"
    assert parse_mapping(text) == {name: {"type": "efficiency", "m": 10}, "Other": {name: 1}}
