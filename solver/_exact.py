"""The Python side of the methods `certified` and `exhaustive`, which calls their kernels."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from solver._arguments import read_only
from solver._codes import FREE_ENERGY, SCHEMES, Floats
from solver._harvester import Harvester
from solver._kernel_types import (
    Cases,
    ChannelArrays,
    KernelBatch,
    KernelResult,
    LinkParameters,
    Ratios,
    Segments,
    parameters_of,
)
from solver._link import Link, transmit_cap_w
from solver._receivers import receiver_named
from solver._result import FreeEnergyError
from solver._search import Search

_NO_LIST = read_only(np.zeros(0))


def batch_of(
    channels: ChannelArrays, link: Link, cases: Sequence[tuple[float, str]], search: Search
) -> KernelBatch:
    """Return the arguments in the form that the kernels take. A case is a P_max and a scheme."""
    ratios = Ratios(float(search.m), _NO_LIST)
    if search.rho is not None:
        ratios = Ratios(0.0, read_only(np.asarray(search.rho)))
    params, segments, arrays = _prepared(link, tuple(cases), search.harvester, search.receiver)
    return KernelBatch(channels, params, segments, ratios, search.method == "exhaustive", arrays)


@lru_cache(maxsize=64)
def _prepared(
    link: Link, cases: Sequence[tuple[float, str]], harvester: Harvester | None, receiver: str
) -> tuple[LinkParameters, Segments, Cases]:
    """Return the parts of a batch that do not depend on the channel.

    They are cached, because a loop over single realizations would spend a third of its time here.
    """
    return (
        parameters_of(link),
        receiver_named(receiver).segments(link, harvester),
        cases_of(link, cases),
    )


def cases_of(link: Link, cases: Sequence[tuple[float, str]]) -> Cases:
    """Return pairs of P_max and scheme as arrays, with the order in which to solve them."""
    schemes = [SCHEMES.index(scheme) for _, scheme in cases]
    efficient = {p_max_w: i for i, (p_max_w, scheme) in enumerate(cases) if scheme == "efficiency"}
    order = sorted(range(len(cases)), key=lambda i: (schemes[i], -cases[i][0]))
    return Cases(
        cap=np.array([transmit_cap_w(link, p_max_w) for p_max_w, _ in cases], float),
        peak=np.array([link.peak_ratio * p_max_w for p_max_w, _ in cases], float),
        scheme=np.array(schemes, np.intp),
        order=np.array(order, np.intp),
        efficient=np.array([efficient.get(p_max_w, -1) for p_max_w, _ in cases], np.intp),
    )


def solve_exactly(
    channels: ChannelArrays,
    link: Link,
    cases: Sequence[tuple[float, str]],
    search: Search,
    fields: int = len(KernelResult._fields),
    power: Floats | None = None,
) -> Floats:
    """Solve every case on every realization.

    Args:
        channels: The checked realizations.
        link: The link, whose P_max each case replaces.
        cases: Pairs of a P_max in watts and a scheme.
        search: The values of ρ, the method, the harvester and the receiver.
        fields: How many of the leading fields of `KernelResult` to return.
        power: If given, it receives the powers of a single case, as realizations × gains.

    Returns:
        An array of fields × cases × realizations.

    Raises:
        FreeEnergyError: Consumed power could reach zero in some realization.
        ValueError: The receiver cannot search a continuous ratio on this link.
    """
    search.check_link(link)
    results = np.empty((fields, len(cases), len(channels.gain)))
    power = np.empty((1, channels.gain.shape[1])) if power is None else power
    receiver_named(search.receiver).solve(batch_of(channels, link, cases, search), results, power)
    if FREE_ENERGY in results[0]:
        case, realization = np.argwhere(results[0] == FREE_ENERGY)[0]
        raise FreeEnergyError(int(realization), cases[case][0])
    return results
