"""The usual mistakes in a command or a study, each with what to write in its place."""

import difflib
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from pipeline import ROOT
from pipeline.commands import quote
from pipeline.errors import InputError

RANGE = "Write range(START,STOP,STEP), which excludes STOP, or a list such as [10,20,30]."

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FROM_FILE = {"channel": "file", "harvester": "table"}


def refuse_numbers(key: str, text: str) -> None:
    """Refuse numbers in the notation of another language."""
    inner = text.strip("[]() ")
    if re.fullmatch(rf"{_NUMBER}(\s*(:|\.\.)\s*{_NUMBER}){{1,2}}", inner):
        fix = f"{key}={_as_range(*map(Decimal, re.split(r':|[.]{2}', inner)))}"
        why = f"Write {quote(fix)}: a range has START,STOP,STEP, and excludes STOP."
    elif re.fullmatch(r"[-+]?0[\d_]+", inner):
        why = "Write numbers without leading zeros, and without commas between thousands."
    elif re.fullmatch(rf"{_NUMBER}([\s,;]+{_NUMBER})+", inner):
        fix = f"{key}=[{','.join(re.findall(_NUMBER, inner))}]"
        why = f"For several numbers write {quote(fix)}. Decimals take a point."
    elif re.match(r"((np|numpy)\.)?(arange|linspace|logspace|range)\(", inner):
        why = f"{RANGE} In a YAML list in brackets, quote a range."
    else:
        return
    raise InputError(f"{key}={text} is not valid. {why}")


def _as_range(*numbers: Decimal) -> str:
    """MATLAB's START:STEP:LAST, unless only Python's START:STOP:STEP gives several values."""
    start, last = numbers[0], numbers[-1]
    step = numbers[1] if len(numbers) == 3 else Decimal(1)
    if len(numbers) == 3 and (not step or (last - start) / step < 1):
        return f"range({start},{step},{last})"
    if all(number == int(number) for number in numbers):
        last += Decimal(1).copy_sign(step)
    elif (last - start) % step == 0:
        last += step
    return f"range({start},{last}{f',{step}' * (len(numbers) == 3)})"


def not_a_setting(arguments: Sequence[str], at: int, flags: Sequence[str]) -> InputError:
    """For a word that is not KEY=VALUE. Most often, spaces have cut a setting into pieces."""
    word, before = arguments[at], arguments[at - 1] if at else ""
    pieces = [word]
    for later in arguments[at + 1 :]:
        if re.match(r"[+~]*[\w./@]+=|-[-a-z]", later):
            break
        pieces.append(later)
    is_rest = before.endswith(("=", ",")) or before.count("[") > before.count("]")
    if "=" in before and (is_rest or re.fullmatch(rf"{_NUMBER},?|,.*", word)):
        pieces.insert(0, before)
    typed = " ".join(pieces)
    found = re.fullmatch(r"([\w.]+)(?:\s*=\s*|:\s*|\s+)(\S.*)", typed)
    if not found or (word == pieces[0] and word in _options()):
        meant = _closest(word, _options()) or _flag_like(word, flags)
        fix = "Write KEY=VALUE, with no spaces unless it is quoted."
        fix = f"Did you mean {meant}?" if meant else fix
        return InputError(f"{word} is not a setting or a study's .yaml file. {fix}")
    key, value = found.groups()
    if key.endswith(".py"):
        key, value = "scheme", typed
    value = re.sub(r"(?<=[\[(])\s+|\s+(?=[\])])", "", value)
    value = re.sub(r"\s*,\s*|\s+", ",", value)
    return InputError(
        f"`{typed}` is not a setting. Write KEY=VALUE with no spaces: " + quote(f"{key}={value}")
    )


def _options() -> dict[str, str]:
    """What to type for each built-in option, by its name."""
    files = sorted(ROOT.glob("conf/*/*.yaml"))
    return {file.stem: f"{file.parent.name}={file.stem}" for file in files}


def _closest(word: str, meanings: Mapping[str, str]) -> str | None:
    close = difflib.get_close_matches(word.lower(), meanings, n=1, cutoff=0.8)
    return meanings[close[0]] if close else None


def _flag_like(word: str, flags: Sequence[str]) -> str | None:
    """The flag that a word misspells, or else the only one that it abbreviates."""
    bare, known = re.sub(r"[\W_]", "", word), {flag.replace("-", ""): flag for flag in flags}
    begun = [flag for name, flag in known.items() if len(bare) > 2 and name.startswith(bare)]
    return _closest(bare, known) or (begun[0] if len(begun) == 1 else None)


def not_a_flag(arguments: Sequence[str], at: int, flags: Sequence[str]) -> InputError:
    flag, _, value = arguments[at].partition("=")
    value = value or next((a for a in arguments[at + 1 : at + 2] if not re.match("--|.*=", a)), "")
    key = flag.lstrip("-").replace("-", "_")
    if re.fullmatch(r"o|(out|output|results?)(_?(dir|folder))?", key):
        key = "out"
    elif key in ("workers", "jobs", "j", "cores"):
        key = "engine.workers"
    if key in ("config", "study", "file", "f") and value.endswith((".yaml", ".yml")):
        fix = f"A study's file needs none: swipt run {quote(value)}"
    elif flag in flags:
        return InputError(f"{flag} takes no value, and belongs to the command `swipt run` alone.")
    elif meant := _flag_like(flag, flags):
        fix = f"Did you mean {meant}?"
    else:
        setting = f"{key}={value}" if value else "KEY=VALUE"
        fix = f"Settings take no dashes: write {quote(setting)}"
    return InputError(f"There is no flag {flag}. {fix}\n`swipt run --help` lists the flags.")


def not_an_option(group: str, name: str, options: Sequence[str]) -> InputError:
    guess = ""
    if close := difflib.get_close_matches(name.lower(), options, n=1):
        guess = f"Did you mean {group}={close[0]}? "
    if group == "channel" and ".py:" in name:
        guess = f"For your own function, write channel=function channel.function={name}. "
    elif group in _FROM_FILE and re.search(r"\.\w+$", name):
        guess = f"For a file, write {group}={_FROM_FILE[group]} {group}.path={name}. "
    elif group == "study" and not close:
        guess = "Run your own as `swipt run FILE.yaml`. "
    return InputError(
        f"There is no {group}={name}. {guess}Available options: {', '.join(options)}."
    )


def refuse_axes(settings: Mapping[str, Any]) -> None:
    """Refuse several values for a setting of which a run has one."""
    fixes = {
        "seed": "a dataset has one seed. Its realizations are independent already, so raise "
        "realizations for more of them, or make one run for each seed, with its own out",
        "realizations": "give one integer. A later run can raise it, and keeps the stored rows",
        "precision": "give one number. A later run can lower it, and keeps the stored rows",
        "out": "all points of a run go to one dataset",
    }
    for key, fix in fixes.items():
        if isinstance(values := settings.get(key), list):
            typed = ",".join(map(str, values[:5])) + ",…" * (len(values) > 5)
            raise InputError(f"{key}={typed} cannot be an axis: {fix}.")
