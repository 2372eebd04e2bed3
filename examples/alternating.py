"""Alternating optimization for several users, beside the bound: python examples/alternating.py

The method is the usual one, as in Zhou, Zhang and Ho, arXiv:1308.2462. From random ratios it
chooses the owners, the powers and the ratios in turn, each with the others fixed. It ends where no
single step helps, which need not be the optimum. So it keeps the best of several starts.
It assumes power splitting and the linear harvester. An argument sets the number of realizations.
"""

import math
import sys
from itertools import zip_longest

import numpy as np
from scipy.optimize import minimize

import swipt

MOST_ROUNDS = 20
MARGIN = 1 + 1e-4  # the powers aim inside the limits, since their prices are not exact


def alternating(gain, interference_w, link, users, m, rng, starts=1):
    """Yield the best allocation so far after each round, with all starts run side by side."""
    problem = Problem(gain, interference_w, link, users, m)
    best, best_rank = None, (False, -math.inf)
    for allocations in zip_longest(*(problem.rounds(rng) for _ in range(starts))):
        for allocation, rank in filter(None, allocations):
            if rank > best_rank:
                best, best_rank = allocation, rank
        yield best


class Problem:
    """One realization, with the three steps of the method. Rates are in nats per subcarrier use."""

    def __init__(self, gain, interference_w, link, users, m):
        self.gain, self.interference_w, self.link, self.users = gain, interference_w, link, users
        self.noise = link.antenna_noise_w + interference_w
        self.grid = np.arange(m or 10_000) / (m or 10_000)
        self.roles = np.array([user.role for user in users])
        self.nats_per_bit = gain.shape[1] * math.log(2) / link.bandwidth_hz
        self.rate_min = np.array([user.r_min_bps for user in users]) * self.nats_per_bit
        least = [link.harvest_min_w if u.harvest_min_w is None else u.harvest_min_w for u in users]
        self.harvest_min = np.where(self.roles == "data", 0, least)

    def rounds(self, rng):
        """Yield each round's allocation from one random start, and (feasible, efficiency)."""
        n = self.gain.shape[1]
        power = np.full(n, self.link.transmit_cap_w / n)
        rho = self.random_ratios(power, rng)
        efficiency = self.rank(power, rho, self.owners(power, rho))[1]
        for _ in range(MOST_ROUNDS):
            price, previous = efficiency * self.nats_per_bit, efficiency  # Dinkelbach's update
            owner = self.owners(power, rho)
            power = self.powers(rho, owner, price)
            rho = self.ratios(power, rho, owner, price)
            feasible, efficiency = self.rank(power, rho, owner)
            yield (power, rho, owner), (feasible, efficiency)
            if math.isclose(efficiency, previous, rel_tol=1e-5):
                return

    def rank(self, power, rho, owner):
        """Return whether an allocation is feasible, and its efficiency."""
        channel = self.gain, self.interference_w
        got = swipt.evaluate(*channel, self.link, power, rho, users=self.users, owner=owner)
        return got.feasible, got.energy_efficiency_bpj

    def random_ratios(self, power, rng):
        """Return random ratios with which these powers meet H_min, or else large ones."""
        most = self.link.harvest_efficiency * (self.gain @ power + self.noise.sum(axis=1))
        drawn = rng.uniform(np.minimum(self.harvest_min / most, 0.9), 1)
        rho = self.grid[(drawn * self.grid.size).astype(int)]
        return np.where(self.roles == "both", rho, self.roles == "energy")

    def sinr_per_watt(self, rho, gain, noise):
        """Return Γ for these ratios, gains and noises ahead of the splitter."""
        link = self.link
        return (1 - rho) * gain / (link.snr_gap * ((1 - rho) * noise + link.processing_noise_w))

    def owners(self, power, rho):
        """Give each subcarrier to its best user, then move the cheapest to users below a floor."""
        sinr = self.sinr_per_watt(rho[:, None], self.gain, self.noise)
        owner = np.where(self.roles[:, None] == "energy", -1, sinr).argmax(axis=0)
        rate, each = np.log1p(power * sinr), np.arange(power.size)
        for _ in each:
            owned = rate[owner, each]
            spare = np.bincount(owner, owned, rho.size) - self.rate_min
            needy = spare.argmin()
            worth = rate[needy] / (owned + 1e-300) * (owned <= spare[owner])
            if spare[needy] >= 0 or not worth.any():
                break
            owner[worth.argmax()] = needy
        return owner

    def powers(self, rho, owner, price):
        """Return the powers that maximise rate − price × consumption, by Lagrange duality."""
        link, cap, n = self.link, self.link.transmit_cap_w, owner.size
        sinr = cap * self.sinr_per_watt(rho[:, None], self.gain, self.noise)[owner, np.arange(n)]
        harvest = link.harvest_efficiency * rho[:, None] * self.gain * cap
        idle = link.harvest_efficiency * rho * self.noise.sum(axis=1)
        cost = price * (cap / link.amplifier_efficiency - harvest.sum(axis=0)) / n
        # The constraints, on shares of the cap: linear @ share >= least, owns @ rate >= floors.
        linear = np.vstack([-np.ones(n), harvest, -harvest])
        least = np.r_[
            -1 / MARGIN, self.harvest_min * MARGIN - idle, idle - link.harvest_max_w / MARGIN
        ]
        size = np.abs(linear).max(axis=1)
        can_break = (size > 0) & (least > linear.min(axis=1).clip(max=0))
        linear, least = (
            linear[can_break] / size[can_break, None],
            least[can_break] / size[can_break],
        )
        owns = np.vstack([owner == np.arange(rho.size)[:, None], np.ones(n)]) / n
        floors = np.r_[self.rate_min, link.r_min_bps * self.nats_per_bit] * MARGIN / n

        def water_filling(prices):
            weight, charge = (
                1 / n + prices[least.size :] @ owns,
                cost - prices[: least.size] @ linear,
            )
            level = weight / np.maximum(charge, 1e-12)
            share = (level - 1 / np.maximum(sinr, 1e-300)).clip(0, 1)
            return share, np.log1p(share * sinr)

        def dual(prices):
            share, rate = water_filling(prices)
            slack = np.r_[linear @ share - least, owns @ rate - floors]
            return rate.mean() - cost @ share + prices @ slack, slack

        start = np.r_[1.0, np.zeros(least.size + floors.size - 1)]
        limits = [(0, 100)] * start.size  # ratios that no powers can serve would give no end
        found = minimize(dual, start, jac=True, method="SLSQP", bounds=limits, tol=1e-10)
        share = water_filling(found.x)[0]
        return cap * share / max(share.sum(), 1)

    def ratios(self, power, rho, owner, price):
        """Return each user's best ratio among those that come nearest to meeting its limits."""
        link, rho = self.link, rho.copy()
        for k in np.flatnonzero(self.roles == "both"):
            mine, gain, noise = owner == k, self.gain[k], self.noise[k]
            sinr = self.sinr_per_watt(self.grid[:, None], gain[mine], noise[mine])
            rate = np.log1p(power[mine] * sinr).sum(axis=1)
            harvest = link.harvest_efficiency * self.grid * (power @ gain + noise.sum())
            missed = np.maximum(self.harvest_min[k] - harvest, harvest - link.harvest_max_w).clip(0)
            short = (self.rate_min[k] - rate).clip(0)
            rho[k] = self.grid[np.lexsort([-rate - price * harvest, short, missed])[0]]
        return rho


if __name__ == "__main__":
    study = swipt.run(
        scheme={
            "Branch and bound": "efficiency",
            "Alternating, 1 start": alternating,
            "Alternating, 5 starts": {"type": alternating, "options": {"starts": 5}},
        },
        users=4,
        p_max_dbm=[12, 16, 20, 24],
        inr_db=0,
        realizations=int(sys.argv[1]) if len(sys.argv) > 1 else 50,
        out="results/alternating",
    )
    study.figure("convergence", p_max_dbm=12, name="rounds")
    study.figure("gap", intervals=False, name="distance")
    print(study.curves.pivot("scheme", index="p_max_dbm", values="gap"))
