"""Report a failed call of a user's scheme, with a line of Python that repeats the call."""

from typing import Any

from pipeline.errors import InputError
from pipeline.functions import ERROR_VARIANCE, SCHEME_STREAM, generator_text
from pipeline.planning.cases import Case
from pipeline.schema import in_group
from pipeline.schemes import Failure
from pipeline.schemes.calling import MOST_ROUNDS


def failure_error(case: Case, failure: Failure) -> InputError:
    """Return the error that says where the scheme failed, why, and how to repeat the call."""
    first, last = failure.realizations[0], failure.realizations[-1]
    numbers = f"{first} to {last}" if last > first else f"{first}"
    return InputError(
        f"The scheme {case.point['scheme']} failed at realization={numbers} of {case.point}\n"
        f"{failure.reason}\nTo repeat the call in Python:\n  {_call(case, failure)}"
    )


def _call(case: Case, failure: Failure) -> str:
    """Return one line of Python that draws the realizations and calls the scheme on them."""
    scheme, settings = case.scheme, case.sweep.settings_at(case.point)
    assert scheme.function is not None
    realizations = failure.realizations
    changed = {key: v for key, v in settings.items() if case.sweep.defaults.get(key, ...) != v}
    if "channel.path" in settings:
        changed.pop("link.subcarriers", None)  # the file decides it
    where: dict[str, Any] = {key: settings[key] for key in ("seed", "inr_db", "p_max_dbm")}
    where["channel"] = {"type": settings["channel.type"], **in_group(changed, "channel")}
    where["link"] = in_group(changed, "link")
    named = scheme.keywords(case.system)
    if isinstance(users := settings.get("users", 1), list):
        where["users"] = {name: in_group(settings, f"users.{name}") for name in users}
    elif "users" in named:
        where["users"] = users

    first, row = realizations[0], "" if scheme.is_batched else "[0]"
    if "users" in where and "users" not in named:  # the lone user of a group, without its axis
        row = "[:, 0]" if scheme.is_batched else "[0, 0]"
    expressions = {
        "users": "swipt.users(**at)",
        "realization": f"np.array({realizations})" if scheme.is_batched else str(first),
        "rng": generator_text(settings["seed"], SCHEME_STREAM, first),
        "harvester": _harvester(in_group(settings, "harvester")),
    }
    names, wanted = "g, i", ", estimate=True" if case.system.csi_error > 0 else ""
    if scheme.takes_variance:
        names, wanted = "g, i, v", f"{wanted}, error_variance=True"
        expressions[ERROR_VARIANCE] = f"v{row}"
    keywords = "".join(
        f", {key}={expressions.get(key, repr(value))}" for key, value in named.items()
    )
    call = f"{scheme.function.expression()}(g{row}, i{row}, swipt.link(**at){keywords})"
    if failure.is_generator:  # its code runs only when its rounds are asked for
        call = f"[each for _, each in zip(range({MOST_ROUNDS + 1}), {call})]"
    return (
        f"import runpy, sys, numpy as np, swipt; at = {where}; "
        f"{names} = swipt.draw(realizations={realizations}{wanted}, **at); "
        f"g.flags.writeable = i.flags.writeable = False; {call}"
    )


def _harvester(settings: dict[str, Any]) -> str:
    """Return a Python expression for the harvester that these settings describe."""
    kind = settings.pop("type")
    where = in_group(settings, "where")
    given = {k: v for k, v in settings.items() if v is not None and not k.startswith("where.")}
    arguments = given | ({"where": where} if where else {})
    maker = {"logistic": "swipt.Harvester.logistic", "table": "swipt.read_harvester"}.get(kind)
    return f"{maker}(**{arguments})" if maker else "None"
