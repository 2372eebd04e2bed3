"""Report a failed call of a user's scheme, with a line of Python that repeats the call."""

from typing import Any

from pipeline.errors import InputError
from pipeline.functions import ERROR_VARIANCE, SCHEME_STREAM, generator_text
from pipeline.planning.cases import Case
from pipeline.schema import in_group
from pipeline.schemes import MOST_ROUNDS, Failure


def failure_error(case: Case, failure: Failure) -> InputError:
    """Return the error that says where the scheme failed, why, and how to repeat the call."""
    first, last = failure.realizations[0], failure.realizations[-1]
    numbers = f"{first} to {last}" if last > first else f"{first}"
    return InputError(
        f"The scheme {case.point['scheme']} failed at realization={numbers} of {case.point}\n"
        f"{failure.reason}\nTo repeat the call in Python:\n  {_line_to_repeat(case, failure)}"
    )


def _line_to_repeat(case: Case, failure: Failure) -> str:
    """Return one line of Python that draws the realizations and calls the scheme on them."""
    scheme, settings = case.scheme, case.sweep.settings_at(case.point)
    assert scheme.function is not None
    realizations = failure.realizations
    changed = {
        key: value for key, value in settings.items() if case.sweep.defaults.get(key, ...) != value
    }
    if "channel.path" in settings:
        changed.pop("link.subcarriers", None)  # the file decides it
    at: dict[str, Any] = {key: settings[key] for key in ("seed", "inr_db", "p_max_dbm")}
    at["channel"] = {"type": settings["channel.type"], **in_group(changed, "channel")}
    at["link"] = in_group(changed, "link")
    keyword_values = scheme.keywords(case.system)
    if isinstance(users := settings.get("users", 1), list):
        at["users"] = {name: in_group(settings, f"users.{name}") for name in users}
    elif "users" in keyword_values:
        at["users"] = users

    first, index = realizations[0], "" if scheme.is_batched else "[0]"
    if "users" in at and "users" not in keyword_values:  # one user: index away the users' axis
        index = "[:, 0]" if scheme.is_batched else "[0, 0]"
    expressions = {
        "users": "swipt.users(**at)",
        "realization": f"np.array({realizations})" if scheme.is_batched else str(first),
        "rng": generator_text(settings["seed"], SCHEME_STREAM, first),
        "harvester": _harvester_expression(in_group(settings, "harvester")),
    }
    drawn, draw_options = "g, i", ", estimate=True" if case.system.csi_error > 0 else ""
    if scheme.takes_variance:
        drawn, draw_options = "g, i, v", f"{draw_options}, error_variance=True"
        expressions[ERROR_VARIANCE] = f"v{index}"
    keywords = "".join(
        f", {key}={expressions.get(key, repr(value))}" for key, value in keyword_values.items()
    )
    call = f"{scheme.function.expression()}(g{index}, i{index}, swipt.link(**at){keywords})"
    if failure.is_generator:  # its code runs only when its rounds are asked for
        call = f"[each for _, each in zip(range({MOST_ROUNDS + 1}), {call})]"
    return (
        f"import runpy, sys, numpy as np, swipt; at = {at}; "
        f"{drawn} = swipt.draw(realizations={realizations}{draw_options}, **at); "
        f"g.flags.writeable = i.flags.writeable = False; {call}"
    )


def _harvester_expression(settings: dict[str, Any]) -> str:
    """Return a Python expression for the harvester that these settings describe."""
    kind = settings.pop("type")
    where = in_group(settings, "where")
    given = {k: v for k, v in settings.items() if v is not None and not k.startswith("where.")}
    arguments = given | ({"where": where} if where else {})
    maker = {"logistic": "swipt.Harvester.logistic", "table": "swipt.read_harvester"}.get(kind)
    return f"{maker}(**{arguments})" if maker else "None"
