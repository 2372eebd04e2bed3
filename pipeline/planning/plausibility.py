"""Warn of settings that are valid, but probably not what their author meant."""

import itertools
from collections.abc import Collection, Sequence
from typing import Any

from pipeline.planning.users import channel_warnings
from pipeline.store import Sweep, show
from pipeline.units import to_db, watts

_NOISES = ("link.antenna_noise_dbm", "link.processing_noise_dbm")
_SUBGRADIENT_KEYS = (
    "solver.tolerance",
    "solver.max_rounds",
    "solver.max_steps",
    "solver.step_rule",
)


def implausible_settings(sweeps: Sequence[Sweep], given: Collection[str]) -> list[str]:
    """Return the warnings about the settings of one command.

    Args:
        sweeps: The command's sweeps.
        given: The keys that the command or its study sets, even if only to their defaults.
    """
    harvests = dict.fromkeys(text for sweep in sweeps for text in harvest_out_of_reach(sweep))
    of_users = dict.fromkeys(text for sweep in sweeps for text in channel_warnings(sweep))
    unused = unused_setting_warnings(sweeps).values()
    return [*_noise_bandwidth_warnings(sweeps, given), *unused, *harvests, *of_users]


def harvest_out_of_reach(sweep: Sweep) -> list[str]:
    """Return a warning if the sweep requires more harvest than its harvester can ever give.

    The result is a list of at most one warning, about the lowest such requirement.
    """
    if sweep.harvester_curve is None:
        return []
    most_w = sweep.harvester_curve["output_w"][-1]
    keys = [key for key in (*sweep.axes, *sweep.settings) if key.endswith(".harvest_min_dbm")]
    needs = [(dbm, key) for key in keys for dbm in _values([sweep], key) if dbm is not None]
    return [
        f"The harvester's curve tops out at {1e3 * most_w:.3g} mW, below H_min = "
        f"{1e3 * watts(dbm):.3g} mW ({key}={show(dbm)}), which no power can then "
        "meet. Lower that setting, or lift it with null."
        for dbm, key in sorted(needs)
        if watts(dbm) > most_w * (1 + 1e-9)
    ][:1]


def _values(sweeps: Sequence[Sweep], key: str) -> set[Any]:
    """Return every value that a setting takes in the sweeps, as an axis or as a fixed value."""
    found: set[Any] = set()
    for sweep in sweeps:
        fixed = sweep.settings.get(key, sweep.defaults.get(key))
        found.update(sweep.axes.get(key, [show(fixed) if isinstance(fixed, list) else fixed]))
    return found


def _noise_bandwidth_warnings(sweeps: Sequence[Sweep], given: Collection[str]) -> list[str]:
    """Return a warning if a noise power per subcarrier does not suit the subcarriers' width.

    Such a power does not grow with the width, as a noise density would. That misleads if the sweeps
    have several widths, or if the user changed the width but kept the default noise.
    """
    defaults = sweeps[0].defaults
    usual_hz, usual_count = defaults["link.bandwidth_hz"], defaults["link.subcarriers"]
    widths, is_chosen = set(), False
    for sweep in sweeps:
        bandwidths = _values([sweep], "link.bandwidth_hz")
        counts = _values([sweep], "link.subcarriers")
        widths |= {hz / count for hz, count in itertools.product(bandwidths, counts)}
        from_file = sweep.settings["channel.type"] == "file"  # the user did not choose its count
        is_chosen |= bandwidths != {usual_hz} or (counts != {usual_count} and not from_file)
    noises = [key for key in _NOISES if None in _values(sweeps, f"{key}_hz")]
    cause = "is the same at every width of subcarrier, so the curves show an effect of "
    cause += "bandwidth or subcarriers that is not there"
    if len(widths) == 1:
        if not is_chosen or widths == {usual_hz / usual_count}:
            return []
        # A noise that the user set is meant for the user's width.
        noises = [k for k in noises if k not in given and _values(sweeps, k) == {defaults[k]}]
        cause = f"is by default meant for subcarriers of {usual_hz / usual_count / 1e3:.3g} kHz, "
        cause += f"and these have {min(widths) / 1e3:.3g} kHz"
    if not noises:
        return []
    per_hz = {key: to_db(watts(defaults[key]) * usual_count / usual_hz) + 30 for key in noises}
    advice = " ".join(f"{key}_hz={dbm_hz:.2f}" for key, dbm_hz in per_hz.items())
    return [
        f"The noise per subcarrier ({', '.join(noises)}) {cause}. Give it as a density; the "
        f"default noise is {advice}."
    ]


def unused_setting_warnings(sweeps: Sequence[Sweep]) -> dict[str, str]:
    """Return a warning, by key, for each setting that is not at its default but has no effect."""
    unused = {}
    if "linear" not in _values(sweeps, "harvester.type"):
        unused["link.harvest_efficiency"] = "the harvester's curve takes its place"
    for key in _NOISES:
        if None not in _values(sweeps, f"{key}_hz"):
            unused[key] = f"{key}_hz takes its place"
    if "subgradient" not in _values(sweeps, "solver.method"):
        unused |= dict.fromkeys(_SUBGRADIENT_KEYS, "it is for solver.method=subgradient")
    if not any(_values(sweeps, "channel.csi_error")):
        unused["solver.backoff"] = "it is a margin against channel.csi_error, which is 0"
    elif all(sweep.function for sweep in sweeps):
        unused["solver.backoff"] = "it is for the built-in schemes"
    if not any(sweep.has_users for sweep in sweeps):
        unused |= dict.fromkeys(("solver.max_gap", "solver.max_nodes"), "it is for several users")
    receivers = _values(sweeps, "receiver")
    if "time_switching" not in receivers:
        unused["link.peak_ratio"] = "it is for receiver=time_switching"
    if None not in _values(sweeps, "solver.rho") and not any(sweep.function for sweep in sweeps):
        unused["m"] = "solver.rho takes the place of the grid"
    if receivers == {"ideal"}:
        unused |= dict.fromkeys(("m", "solver.rho"), "the ideal receiver has no ρ")
    return {
        key: f"{key} has no effect here: {why}."
        for key, why in unused.items()
        if _values(sweeps, key) != {sweeps[0].defaults[key]}
    }
