"""The methods `certified` and `exhaustive`: from checked arguments to a table of answers."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from solver._arguments import frozen
from solver._harvester import Harvester
from solver._link import Link, transmit_cap_w
from solver._names import FREE_ENERGY, SCHEMES, Floats
from solver._receivers import receiver_named
from solver._records import Answer, Cases, Draws, Hardware, Job, Ratios, Segments, hardware_of
from solver._result import FreeEnergyError
from solver._search import Search

_UNLISTED = frozen(np.zeros(0))


def job_of(draws: Draws, link: Link, cases: Sequence[tuple[float, str]], search: Search) -> Job:
    """Put the arguments into the form that the kernels take. A case is a P_max and a scheme."""
    ratios = Ratios(float(search.m), _UNLISTED)
    if search.rho is not None:
        ratios = Ratios(0.0, frozen(np.asarray(search.rho)))
    hardware, segments, limits = _prepared(link, tuple(cases), search.harvester, search.receiver)
    return Job(draws, hardware, segments, ratios, search.method == "exhaustive", limits)


@lru_cache(maxsize=64)
def _prepared(
    link: Link, cases: Sequence[tuple[float, str]], harvester: Harvester | None, receiver: str
) -> tuple[Hardware, Segments, Cases]:
    """Kept, because a loop over single realizations would spend a third of its time here."""
    return (
        hardware_of(link),
        receiver_named(receiver).segments(link, harvester),
        cases_of(link, cases),
    )


def cases_of(link: Link, cases: Sequence[tuple[float, str]]) -> Cases:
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
    draws: Draws,
    link: Link,
    cases: Sequence[tuple[float, str]],
    search: Search,
    fields: int = len(Answer._fields),
    power: Floats | None = None,
) -> Floats:
    """Return the first fields of `Answer` × cases × realizations, and fill `power` if given."""
    search.check_link(link)
    answers = np.empty((fields, len(cases), len(draws.gain)))
    power = np.empty((1, draws.gain.shape[1])) if power is None else power
    receiver_named(search.receiver).solve(job_of(draws, link, cases, search), answers, power)
    if FREE_ENERGY in answers[0]:
        case, realization = np.argwhere(answers[0] == FREE_ENERGY)[0]
        raise FreeEnergyError(int(realization), cases[case][0])
    return answers
