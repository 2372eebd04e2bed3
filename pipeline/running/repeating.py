"""One line of Python that repeats a call of a user's scheme."""

from typing import Any

from pipeline.functions.options import SCHEME_STREAM, generator_text
from pipeline.planning.scenario import Case
from pipeline.schema import in_group


def repeating(case: Case, realizations: range, is_batched: bool) -> str:
    assert case.function is not None
    settings = case.sweep.settings_at(case.point)
    changed = {key: v for key, v in settings.items() if case.sweep.defaults.get(key, ...) != v}
    if "channel.path" in settings:
        changed.pop("link.subcarriers", None)
    where: dict[str, Any] = {key: settings[key] for key in ("seed", "inr_db", "p_max_dbm")}
    where["channel"] = {"type": settings["channel.type"], **in_group(changed, "channel")}
    where["link"] = in_group(changed, "link")

    keywords = {key: repr(value) for key, value in case.keywords().items()}
    first, row = realizations[0], "" if is_batched else "[0]"
    particular = {
        "realization": f"np.array({realizations})" if is_batched else str(first),
        "rng": generator_text(settings["seed"], SCHEME_STREAM, first),
        "harvester": _harvester(in_group(settings, "harvester")),
    }
    given = "".join(f", {key}={particular.get(key, text)}" for key, text in keywords.items())
    return (
        f"import runpy, sys, numpy as np, swipt; at = {where}; "
        f"g, i = swipt.draw(realizations={realizations}, **at); "
        "g.flags.writeable = i.flags.writeable = False; "
        f"{case.function.expression()}(g{row}, i{row}, swipt.link(**at){given})"
    )


def _harvester(settings: dict[str, Any]) -> str:
    kind = settings.pop("type")
    where = in_group(settings, "where")
    given = {k: v for k, v in settings.items() if v is not None and not k.startswith("where.")}
    arguments = given | ({"where": where} if where else {})
    maker = {"logistic": "swipt.Harvester.logistic", "table": "swipt.read_harvester"}.get(kind)
    return f"{maker}(**{arguments})" if maker else "None"
