"""A kernel that reaches the solver's bounds, which Python can't call."""

import numpy as np

from solver._kernels.batch import Instance, instance_of
from solver._kernels.bounds import Target, excess, excess_between, own_bound, rise_beyond
from solver._kernels.fixed_rho import solve_at
from solver._kernels.guesses import first_guess
from solver._kernels.interior import SolveOptions
from solver._kernels.jit import entry_point
from solver._kernels.ratios import allowed
from solver._kernels.segments import line_of, linear_problem, reference_gain
from solver._kernels.subchannels import TABLE_ROWS, load_realization
from solver._tolerances import EXACT_TOLERANCE, RATE_SLACK


@entry_point
def bounds_and_truths(batch, places):
    """Return a bound and the truth under it, for each row of `places` and each kind of bound.

    A row holds five rising shares of the range of ρ that C1 allows: a solution, the start of
    a range, a ρ in it, the range's end, and another solution. The third axis holds the bound,
    the truth, and the size that rounding errors are relative to.
    """
    subchannels = np.empty((TABLE_ROWS, batch.channels.gain.shape[1]))
    instance, line = (
        instance_of(batch, load_realization(batch.channels, 0, batch.params, subchannels), 0, 0.0),
        line_of(batch.segments, 0),
    )
    realization, params, n, to_bits, _, cap, peak, scheme, _ = instance
    least, most = allowed(
        batch.ratios, line.low, line.high, reference_gain(instance) * cap, realization.noise
    )
    out = np.empty((len(places) if least < most else 0, 4, 3))
    rate_min = params.rate_min / to_bits

    def problem_with(rate):
        return linear_problem(
            Instance(realization, params, n, to_bits, rate, cap, peak, scheme, 0.0), most, line
        )

    problem = problem_with(rate_min * (1 - RATE_SLACK))
    # The bounds on the surplus hold under C1 to C3 alone, and `own_bound` under the full R_min.
    any_rate, full_rate = problem_with(0.0), problem_with(rate_min)
    start, ratio = first_guess(problem, least, most)[1], SolveOptions(EXACT_TOLERANCE, -1.0)

    for k in range(len(out)):
        rhos = least + (most - least) * places[k]
        first, rho, last = rhos[1], rhos[2], rhos[3]
        left = solve_at(problem, subchannels, rhos[0], start, ratio)
        right = solve_at(problem, subchannels, rhos[4], start, ratio)
        middle = solve_at(problem, subchannels, rho, start, ratio)
        objective = max(left.proof.q, right.proof.q, 1e-200) * (1 + places[k, 2])
        target = Target(objective, max(rate_min, objective * problem.consumed_min))
        share = (rho - left.rho) / (right.rho - left.rho) * (1 - right.rho) / (1 - rho)
        bounds = (
            excess(left, target) + rise_beyond(problem, left, first, last),
            excess(right, target) + rise_beyond(problem, right, first, last),
            excess_between(problem, left, right, first, last, target),
        )
        prices = (
            left.proof.q,
            right.proof.q,
            left.proof.q + share * (right.proof.q - left.proof.q),
        )
        for kind in range(3):
            q = prices[kind]
            best = solve_at(any_rate, subchannels, rho, start, SolveOptions(EXACT_TOLERANCE, q))
            consumption = best.rate / best.value if best.value > 0 else 1e100  # no rate: no claim
            out[k, kind, 0] = bounds[kind]
            out[k, kind, 1] = best.rate - q * consumption - target.rate * (1 - q / objective)
            radio_worth = abs(best.proof.harvest_price) * (best.useful + problem.noise)
            out[k, kind, 2] = best.rate + target.rate + q * consumption + radio_worth
        out[k, 3, 0] = own_bound(problem, middle)
        out[k, 3, 1:] = max(solve_at(full_rate, subchannels, rho, start, ratio).value, 0.0)
    return out
