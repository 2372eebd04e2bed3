"""The cost of `solve` on a batch: one core, and nothing to reuse."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.reference import P_MAX_DBM, Batch, batches
from benchmarks.table import show
from benchmarks.unit import fastest, pass_seconds
from solver import Harvester, eigenmodes, solve

REALIZATIONS = 2000
LOW_SNR = ("link.processing_noise_dbm=-5", "link.r_min_bps=null", "inr_db=0")


def passes(work: list[Batch], **options: Any) -> float:
    """The mean cost of one solve."""
    seconds = sum(fastest(partial(solve, *batch, **options)) for batch in work)
    return seconds / sum(len(gain) for gain, _, _ in work) / pass_seconds()


def rectifier(points: int = 32) -> Harvester:
    """A threshold, a convex rise and saturation, over the inputs that the scenario reaches."""
    input_w = np.geomspace(1e-5, 0.1, points)
    rise = np.maximum(input_w - input_w[4], 0)
    return Harvester(input_w, 0.024 * np.tanh(0.8 * rise**2 / (rise + 5e-4) / 0.024))


def _modes(rx: int, tx: int) -> list[object]:
    rng, shape = np.random.default_rng(0), (200_000 // (rx * tx), rx, tx)
    h = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    ours, svd = partial(eigenmodes, h), partial(np.linalg.svd, h, compute_uv=False)
    difference = np.abs(ours().reshape(-1, rx)[:, :tx] / np.square(svd()) - 1).max()
    seconds = fastest(ours), fastest(svd)
    each = [1e6 * s / len(h) for s in seconds]
    return [f"{rx} × {tx}", *each, seconds[0] / seconds[1], f"{difference:.0e}"]


def measure() -> None:
    reference, faint = batches(REALIZATIONS), batches(REALIZATIONS, *LOW_SNR)
    idle = np.mean([solve(*batch).power_w == 0 for batch in faint])
    variants: list[tuple[str, list[Batch], dict[str, Any]]] = [
        ("reference", reference, {}),
        ("receiver time_switching", reference, {"receiver": "time_switching"}),
        ("receiver ideal", reference, {"receiver": "ideal"}),
        ("scheme capacity", reference, {"scheme": "capacity"}),
        ("scheme equal_power", reference, {"scheme": "equal_power"}),
        ("continuous ρ", reference, {"m": 0}),
        ("32-point harvester", reference, {"harvester": rectifier()}),
        (f"low SNR, {idle:.0%} of subcarriers idle", faint, {}),
    ]
    rows = []
    for name, work, options in variants:
        caps = sorted({link.p_max_w for _, _, link in work})
        each = [passes([b for b in work if b[2].p_max_w == cap], **options) for cap in caps]
        rows.append([name, *each, float(np.mean(each))])
    show("Passes per solve", ["", *(f"{dbm} dBm" for dbm in P_MAX_DBM), "mean"], rows)

    widths = (128, 256, 512, 1024, 2048, 4096)
    costs = [passes(batches(REALIZATIONS * 128 // n, f"link.subcarriers={n}")) for n in widths]
    show(
        "Against subcarriers",
        ["", *map(str, widths)],
        [
            ["passes", *costs],
            ["per 128", *(cost * 128 / n for cost, n in zip(costs, widths, strict=True))],
        ],
    )

    grids = (100, 1000, 10_000, 100_000, 1_000_000)
    row = ["passes", *(passes(reference, m=m) for m in grids)]
    show("Against M", ["", *map(str, grids)], [row])

    header = ["rx × tx", "eigenmodes", "numpy.linalg.svd", "ratio", "largest difference"]
    show("The modes of one matrix, in µs", header, [_modes(2, 2), _modes(4, 4), _modes(4, 64)])
