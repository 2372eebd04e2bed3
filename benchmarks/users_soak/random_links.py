"""Random links with several users, whose limits lie around what a planted allocation achieves."""

import math
import random
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.links import Floats
from benchmarks.users_soak.links import Allocation, SharedLink
from benchmarks.users_soak.search import search
from solver import Harvester, Link, User

# Each size with its share of the links, and the counts of users and of subcarriers to pick from.
SIZES = (
    (0.9, (1, 2, 2, 2, 2, 2, 3, 3, 3), (1, 2, 2, 3, 3, 4, 5, 6)),
    (0.09, (2, 3, 4, 5, 6), (1, 2, 3, 8, 13, 16)),
    (0.009, (2, 4, 8), (4, 32, 64, 128)),
    (0.0007, (16, 32), (3, 16, 64)),
    (0.0003, (2, 3), (600, 4096)),
)


class _Choices(random.Random):
    """Draws single values, which Python does far faster than NumPy, and has NumPy for arrays."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.arrays = np.random.default_rng(seed)

    def decades(self, low: float, high: float) -> float:
        return float(10 ** self.uniform(low, high))

    def chance(self, share: float) -> bool:
        return self.random() < share

    def pick(self, *values: Any) -> Any:
        return self.choice(values)


def random_link(seed: int, small: bool = False) -> SharedLink:
    """Return the link of a seed. With `small`, it has at most 3 users and 6 subcarriers."""
    dice = _Choices(seed)
    _, users, widths = SIZES[0] if small else dice.choices(SIZES, [size[0] for size in SIZES])[0]
    case = _without_limits(dice, dice.choice(users), dice.choice(widths))
    case = _with_harvest_limits(dice, replace(case, planted=_planted(dice, case)))
    if dice.chance(0.6):
        case = _with_rate_floors(dice, case)
    if dice.chance(0.002):  # the circuits use up the mains supply
        grid = case.link.circuit_power_w * dice.pick(1, 0.5)
        case = replace(case, link=replace(case.link, p_grid_w=grid))
    return case


def _without_limits(dice: _Choices, users: int, n: int) -> SharedLink:
    """Return a link that limits only the transmit power."""
    equal = dice.chance(0.15)
    gain = _fading(dice, users, n) * dice.decades(-4, 0.3)
    gain *= 10 ** dice.arrays.uniform(dice.pick(0, -1, -1, -4), 0, (users, 1))
    p_max, snr_db = dice.decades(-3, 2), dice.uniform(-30, dice.pick(30, 130))
    noise = p_max * gain.mean() / n / 10 ** (snr_db / 10)
    processing, antenna, others = (
        noise * (dice.gammavariate(0.4, 1) * dice.chance(0.85) + 1e-9) for _ in range(3)
    )
    interference_w = others * dice.chance(0.8) * dice.arrays.exponential(size=gain.shape)
    if equal:
        gain[:], interference_w[:] = gain[0], interference_w[0]

    reach = gain.max(axis=1) * p_max + interference_w.sum(axis=1) + n * antenna
    harvester = _harvester(dice, reach.max()) if dice.chance(0.3) else None
    eta = dice.pick(0.0, 1.0) if dice.chance(0.08) else dice.random()
    most = (harvester(reach) if harvester else eta * reach).sum()
    circuit = most * (1 + dice.decades(-3, 1)) + p_max * dice.decades(-6, 2)
    amplifier = dice.uniform(0.1, 1)
    spare = p_max / amplifier * dice.decades(-2, 0.2) if dice.chance(0.25) else math.inf
    link = Link(
        antenna_noise_w=antenna,
        processing_noise_w=processing,
        circuit_power_w=circuit,
        amplifier_efficiency=amplifier,
        harvest_efficiency=eta,
        p_max_w=p_max,
        p_grid_w=circuit + spare,
        r_min_bps=0,
        harvest_min_w=0,
        harvest_max_w=math.inf,
        snr_gap=dice.decades(0, 1.5) if dice.chance(0.2) else 1,
    )
    kinds = dice.pick(["both"], ["both", "both", "data", "energy"])
    roles = [dice.pick("both", "both", "data"), *dice.choices(kinds, k=users - 1)]
    dice.shuffle(roles)
    case = SharedLink(gain, interference_w, link, tuple(User(role=role) for role in roles))
    return replace(case, harvester=harvester, **_options(dice, users * n))


def _options(dice: _Choices, size: int) -> dict[str, Any]:
    """Return the objective, the receiver, the ratios and when the solver stops."""
    options = {"scheme": dice.pick("efficiency", "efficiency", "capacity")}
    if dice.chance(0.15):
        options["receiver"] = "ideal"
    elif dice.chance(0.15):
        ratios = [dice.random(), dice.random(), dice.decades(-6, 0), 1 - dice.decades(-6, 0), 0.0]
        options["rho"] = tuple(dice.sample(ratios, dice.randint(1, 5)))
    else:
        options["m"] = dice.pick(0, 0, 0, 1, 2, 3, 4, 5, 7, 7, 12, 30, 100, 1000, 1000)
    # The promises hold wherever the solver stops, and its nodes are most of the soak's time.
    depth = dice.random() * (1 if size <= 18 else 4 if size <= 128 else math.inf)
    nodes = 200 if depth < 0.01 else 25 if depth < 0.1 else 7 if depth < 0.5 else dice.pick(1, 1, 3)
    options["stop"] = {"max_gap": dice.pick(1e-7, 1e-3), "max_nodes": nodes}
    return options


def _fading(dice: _Choices, users: int, n: int) -> Floats:
    """Return gains that fade, or are flat, nearly flat, tied, partly dead, or decades apart."""
    rng, shape = dice.arrays, (users, n)
    gain, kind = rng.exponential(size=shape), dice.randrange(12)
    if kind == 0:
        gain[:] = 1
    elif kind == 1:
        gain = 1 + gain * dice.decades(-15, -2)
    elif kind == 2:
        gain[rng.random(shape) < 0.4] = gain.max()
    elif kind == 3:  # dead for some users, who may be left with nothing
        gain.ravel()[1:] *= rng.random(gain.size - 1) < 0.6
    elif kind == 4:  # dead for all
        gain[:, 1:] *= rng.random(n - 1) < 0.6
    elif kind == 5:
        gain *= 10 ** rng.uniform(-8, 0, shape)
    return gain


def _harvester(dice: _Choices, reach: float) -> Harvester:
    """Return rising and flat segments in any order, so that few of these curves are concave."""
    rng, points = dice.arrays, dice.pick(1, 2, 3, 4, 8)
    widths = rng.exponential(size=points) * reach * dice.decades(-2, 0.2) / points
    slopes = rng.random(points) * (rng.random(points) < 0.75)
    return Harvester(widths.cumsum(), (widths * slopes).cumsum())


def _planted(dice: _Choices, case: SharedLink) -> Allocation:
    """Return a random allocation, or one that harvests all that some user can."""
    rng, (users, n) = dice.arrays, case.gain.shape
    power = rng.exponential(size=n) ** dice.pick(1, 4)
    rho: Floats = rng.random(int(users))
    sent = dice.pick(1, dice.random(), dice.decades(-4, 0))
    if dice.chance(0.15):
        power *= dice.pick(0, 0, dice.decades(-12, -2))
        power[case.gain[dice.randrange(users)].argmax()], sent = 1, 1
        rho = dice.pick(rho, np.full(users, 1 - dice.decades(-6, -3)))
    elif dice.chance(0.3):
        rho *= dice.decades(-4, 0)
    if case.ratios.size:
        rho = case.ratios[(rho * case.ratios.size).astype(int)]
    decoders = rng.permutation(np.flatnonzero(case.decodes))
    owner = decoders[rng.permutation(n) % decoders.size]
    return Allocation(power * (sent * _cap(case.link) / power.sum()), rho, owner)


def _cap(link: Link) -> float:
    """Return the most that can be sent so that no rounding error breaks C2 or C3."""
    spare = link.p_grid_w * (1 - 1e-15) - link.circuit_power_w
    return min(link.p_max_w, spare * link.amplifier_efficiency) * (1 - 1e-15)


def _floors(dice: _Choices, achieved: Any) -> list[float]:
    """Return lower limits: below what was achieved, at its edge, or beyond it."""
    kind = dice.random()
    if kind < 0.3:
        shares = [1 - dice.pick(4e-16, 4e-16, dice.decades(-13, -2))] * len(achieved)
    elif kind < 0.42:
        shares = [1 + dice.pick(dice.decades(-13, -2), dice.decades(-2, 0.5))] * len(achieved)
    else:
        shares = [dice.pick(dice.random(), dice.random(), dice.decades(-4, 0), 0) for _ in achieved]
    return [float(value * share) for value, share in zip(achieved, shares, strict=True)]


def _with_harvest_limits(dice: _Choices, case: SharedLink) -> SharedLink:
    """Return the link with H_max, and with one H_min for all users or one for each."""
    assert case.planted is not None
    harvested = case.measure(case.planted).harvested
    floors = _floors(dice, harvested) if dice.chance(0.85) else [0.0] * len(harvested)
    shared = min(np.compress(case.harvests, floors), default=0.0)
    users = case.users
    if dice.chance(0.6):
        users = tuple(
            replace(user, harvest_min_w=floor) if harvests and dice.chance(0.9) else user
            for user, floor, harvests in zip(users, floors, case.harvests, strict=True)
        )
    most = math.inf
    if dice.chance(0.45):
        share = dice.pick(0, 1 + 4e-16, 1 + dice.decades(-9, 0.5), dice.decades(-0.5, 1))
        most = max(float(harvested.max()) * share, *floors)
    link = replace(case.link, harvest_min_w=shared, harvest_max_w=most)
    return replace(case, link=link, users=users)


def _with_rate_floors(dice: _Choices, case: SharedLink) -> SharedLink:
    """Return the link with a floor on the sum of the rates, on the users' own, or on both.

    Half the time, the planted allocation is first moved to nearly the most capacity that leaves
    each user half its rate. Floors at its rates are then at the edge of what is feasible.
    """
    assert case.planted is not None
    planted, own = case.planted, dice.chance(0.7)
    if dice.chance(0.5):
        halves = _with_user_floors(case, case.measure(planted).capacity / 2 * own)
        found = search(replace(halves, scheme="capacity"), [planted], 8)
        planted = found.allocations[0] if found.allocations else planted
    rates = case.measure(planted).capacity
    *floors, total = _floors(dice, [*rates, rates.sum()])
    link = replace(case.link, r_min_bps=total * (not own or dice.chance(0.4)))
    case = replace(case, link=link, planted=planted)
    return _with_user_floors(case, floors) if own else case


def _with_user_floors(case: SharedLink, floors: Any) -> SharedLink:
    pairs = zip(case.users, floors, strict=True)
    return replace(case, users=tuple(replace(u, r_min_bps=float(floor)) for u, floor in pairs))
