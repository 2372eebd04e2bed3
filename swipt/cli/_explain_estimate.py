"""Compare the transmitter's estimate with the true channel, for `swipt explain`."""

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
        estimated = batch.as_estimated(backoff)
        evaluated = case.system.evaluate(estimated, fields, case.scheme.tolerance)
        found[name] = row_of({key: evaluated[key] for key in _COMPARED})
        found[name]["mean_gain_db"] = _mean_db(case, estimated.draw.gain)
    return found


def print_estimate(
    case: Case, batch: Batch, expected: dict[str, Any], replayed: dict[str, Any]
) -> None:
    """Print what a row's allocation achieves on the estimate and on the true channel.

    If a built-in scheme found no allocation, the solver's reason follows. Nothing is printed
    without an estimate.

    Args:
        case, batch: The row's point and its channel.
        expected: The result of `expected_values`.
        replayed: The row as it was solved again, on the true channel.
    """
    if not expected:
        return
    columns = [*expected.values(), replayed | {"mean_gain_db": _mean_db(case, batch.draw.gain)}]
    is_answered = replayed["status"] != "no_answer"
    names = ["mean_gain_db", *(_COMPARED if is_answered else ())]
    print()
    print_table(
        ["", *(name.replace("_", " ") for name in expected), "true"],
        [[name, *(f"{column[name]:.6g}" for column in columns)] for name in names],
    )
    if not is_answered and not case.scheme.function:
        estimated, scheme = batch.as_estimated(case.scheme.backoff), case.scheme.reference_scheme
        status = str(case.system.optimum(estimated, scheme)["status"][0])
        shortfall = case.system.shortfall(estimated, scheme, status)
        print(f"\nOn the gains that it designs for, the solver's status is {status}.")
        if shortfall:
            print(shortfall)


def _mean_db(case: Case, gain: Any) -> float:
    """Return the mean gain of a subcarrier in dB.

    With an estimate, only one of a subcarrier's rx modes is not zero, so the mean over all modes is
    multiplied by rx.
    """
    mean = float(gain.mean()) * case.source.antennas.rx
    return to_db(mean) if mean else -math.inf
