"""Settings that are valid, and probably not what their author meant."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from pipeline.schema import to_db, watts
from pipeline.store.points import show
from pipeline.store.sweep import Sweep

_NOISES = ("link.antenna_noise_dbm", "link.processing_noise_dbm")
_OF_SUBGRADIENT = ("solver.tolerance", "solver.max_rounds", "solver.max_steps", "solver.step_rule")


def implausible_settings(sweeps: Sequence[Sweep]) -> list[str]:
    """Warnings about the sweeps of one command."""
    short = (text for sweep in sweeps for text in harvest_out_of_reach(sweep))
    return [*_fixed_noise(sweeps), *without_effect(sweeps).values(), *dict.fromkeys(short)]


def harvest_out_of_reach(sweep: Sweep) -> list[str]:
    if sweep.harvester_curve is None:
        return []
    most_w = sweep.harvester_curve["output_w"][-1]
    needs = [dbm for dbm in _values([sweep], "link.harvest_min_dbm") if dbm is not None]
    return [
        f"The harvester's curve tops out at {1e3 * most_w:.3g} mW, below H_min = "
        f"{1e3 * watts(dbm):.3g} mW (link.harvest_min_dbm={show(dbm)}), which no power can then "
        "meet. Lower that setting, or lift it with null."
        for dbm in sorted(dbm for dbm in needs if watts(dbm) > most_w * (1 + 1e-9))[:1]
    ]


def _values(sweeps: Sequence[Sweep], key: str) -> set[Any]:
    """Every value that a setting takes, where it applies."""
    found: set[Any] = set()
    for sweep in sweeps:
        fixed = sweep.settings.get(key, sweep.defaults.get(key))
        found.update(sweep.axes.get(key, [show(fixed) if isinstance(fixed, list) else fixed]))
    return found


def _fixed_noise(sweeps: Sequence[Sweep]) -> Iterator[str]:
    """Noise per subcarrier suits one width of subcarrier only."""
    defaults = sweeps[0].defaults
    usual_hz, usual_count = defaults["link.bandwidth_hz"], defaults["link.subcarriers"]
    widths, is_chosen = set(), False
    for sweep in sweeps:
        bandwidths, counts = (
            _values([sweep], f"link.{k}") for k in ("bandwidth_hz", "subcarriers")
        )
        widths |= {hz / count for hz, count in itertools.product(bandwidths, counts)}
        from_file = sweep.settings["channel.type"] == "file"  # its count is nobody's choice
        is_chosen |= bandwidths != {usual_hz} or (counts != {usual_count} and not from_file)
    fixed = [key for key in _NOISES if None in _values(sweeps, f"{key}_hz")]
    if len(widths) > 1 and fixed:
        cause = "is the same at every width of subcarrier, so the curves show an effect of "
        cause += "bandwidth or subcarriers that is not there"
    elif fixed and is_chosen and widths != {usual_hz / usual_count}:
        cause = f"is by default meant for subcarriers of {usual_hz / usual_count / 1e3:.3g} kHz, "
        cause += f"and these have {min(widths) / 1e3:.3g} kHz"
    else:
        return
    per_hz = {key: to_db(watts(defaults[key]) * usual_count / usual_hz) + 30 for key in fixed}
    advice = " ".join(f"{key}_hz={dbm_hz:.2f}" for key, dbm_hz in per_hz.items())
    yield (
        f"The noise per subcarrier ({', '.join(fixed)}) {cause}. Give it as a density; the "
        f"default noise is {advice}."
    )


def without_effect(sweeps: Sequence[Sweep]) -> dict[str, str]:
    idle = {}
    if "linear" not in _values(sweeps, "harvester.type"):
        idle["link.harvest_efficiency"] = "the harvester's curve takes its place"
    for key in _NOISES:
        if None not in _values(sweeps, f"{key}_hz"):
            idle[key] = f"{key}_hz takes its place"
    if "subgradient" not in _values(sweeps, "solver.method"):
        idle |= dict.fromkeys(_OF_SUBGRADIENT, "it is for solver.method=subgradient")
    receivers = _values(sweeps, "receiver")
    if "time_switching" not in receivers:
        idle["link.peak_ratio"] = "it is for receiver=time_switching"
    if None not in _values(sweeps, "solver.rho") and not any(sweep.own for sweep in sweeps):
        idle["m"] = "solver.rho takes the place of the grid"
    if receivers == {"ideal"}:
        idle |= dict.fromkeys(("m", "solver.rho"), "the ideal receiver has no ρ")
    return {
        key: f"{key} has no effect here: {why}."
        for key, why in idle.items()
        if _values(sweeps, key) != {sweeps[0].defaults[key]}
    }
