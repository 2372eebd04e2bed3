"""The part of `swipt explain` that sets the transmitter's estimate beside the true channel."""

import math
from typing import Any

import numpy as np

from pipeline.planning.cases import Case
from pipeline.schemes import row_of
from pipeline.systems import Batch
from pipeline.units import to_db
from swipt.cli._terminal import print_table

_COMPARED = ("capacity_bps", "harvested_w", "energy_efficiency_bpj")


def expected_values(case: Case, batch: Batch, allocation: dict[str, Any]) -> dict[str, Any]:
    """Return what one row's allocation would achieve on the gains that the transmitter has.

    The keys are `on_estimate`, and `with_backoff` if the scheme has one. Without an estimate the
    result is empty.
    """
    if not case.system.csi_error:
        return {}
    backoffs = {"on_estimate": 0.0}
    if case.scheme.backoff:
        backoffs["with_backoff"] = case.scheme.backoff
    fields, found = allocation | {"answered": np.ones(1, bool)}, {}
    for name, backoff in backoffs.items():
        seen = batch.as_estimated(backoff)
        evaluated = case.system.evaluate(seen, fields, case.scheme.tolerance)
        found[name] = row_of({key: evaluated[key] for key in _COMPARED})
        found[name]["mean_gain_db"] = _mean_db(case, seen.draw.gain)
    return found


def print_estimate(
    case: Case, batch: Batch, expected: dict[str, Any], again: dict[str, Any]
) -> None:
    """Print the expected values beside the true ones, or else why the design has no answer."""
    if not expected:
        return
    columns = [*expected.values(), again | {"mean_gain_db": _mean_db(case, batch.draw.gain)}]
    is_answered = again["status"] != "no_answer"
    names = ["mean_gain_db", *_COMPARED * is_answered]
    print()
    print_table(
        ["", *(name.replace("_", " ") for name in expected), "true"],
        [[name, *(f"{column[name]:.6g}" for column in columns)] for name in names],
    )
    if not is_answered and not case.scheme.function:
        seen, scheme = batch.as_estimated(case.scheme.backoff), case.scheme.optimized
        status = str(case.system.optimum(seen, scheme)["status"][0])
        shortfall = case.system.shortfall(seen, scheme, status)
        print(f"\nOn the gains that it designs for, the solver's status is {status}.")
        if shortfall:
            print(shortfall)


def _mean_db(case: Case, gain: Any) -> float:
    """Return the mean gain of a subcarrier in dB. Modes that only pad it do not count."""
    mean = float(gain.mean()) * case.source.antennas.rx
    return to_db(mean) if mean else -math.inf
