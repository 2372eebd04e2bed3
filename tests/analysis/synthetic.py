"""Datasets in the stored format, from a one-carrier caricature of the reference scenario."""

import hashlib
import io
import itertools
import json

import numpy as np
import polars as pl

from analysis import Dataset, Part

SETTINGS = {"link.harvest_min_dbm": 0.0, "link.harvest_efficiency": 0.8, "solver.rho": None}
CURVE = {"input_w": [0.0, 5e-4, 4e-3, 2e-2], "output_w": [0.0, 0.0, 2.5e-3, 8e-3]}
PAPER = {
    "scheme": ["efficiency", "capacity"],
    "inr_db": [0.0, 10.0, 20.0, 50.0],
    "p_max_dbm": [float(p) for p in range(2, 41, 2)],
}
GRID = {
    "inr_db": [0.0, 50.0],
    "m": [0, 10, 20, 50, 100, 200, 500, 1000],
    "p_max_dbm": [6.0, 8.0, 10.0, 14.0, 22.0, 36.0],
}
TRADEOFF = {
    "scheme": ["efficiency", "capacity"],
    "inr_db": [0.0, 50.0],
    "p_max_dbm": [22.0, 30.0],
    "link.harvest_min_dbm": [float(h) for h in range(-10, 21, 2)],
}
RECTIFIER = {
    "inr_db": [0.0, 50.0],
    "p_max_dbm": [6.0, 8.0, 10.0, 14.0, 18.0, 22.0, 30.0],
    "harvester": ["linear", "logistic"],
}
BASELINES = {
    "scheme": ["efficiency", "equal_power"],
    "inr_db": [0.0, 50.0],
    "p_max_dbm": [6.0, 10.0, 14.0, 18.0, 22.0, 30.0],
    "solver.rho": [None, "[0.5]", "[0.2,0.4,0.6,0.8]", "[0.0]"],
    "link.harvest_min_dbm": [0.0, None],
}
OWN = {"mine": {"objective": "efficiency", "options": ["options.rho"], "source": "mine.py:mine"}}
TUNED = {
    "scheme": ["efficiency", "mine"],
    "p_max_dbm": [10.0, 14.0, 22.0, 30.0],
    "options.rho": [0.3, 0.6],
}
AMOUNTS = ["transmit_w", "capacity_bps", "harvested_w", "energy_efficiency_bpj"]


def caricature(at, realizations):
    """Columns for one point. All points share their draws, as in a real sweep."""
    if at["scheme"] not in ("efficiency", "capacity", "equal_power"):
        return _own(at, realizations)
    draws = np.random.default_rng(0).normal(size=(realizations, 2))
    mean_gain = 0.091 * np.exp(0.05 * draws[:, :1]) * (10 / at.get("channel.distance_m", 10)) ** 2
    gain = mean_gain * (1 if at["scheme"] == "equal_power" else 3.1 * np.exp(0.12 * draws[:, 1:]))
    inr = 0 if at["inr_db"] is None else 10 ** (at["inr_db"] / 10)
    power = 10 ** (at["p_max_dbm"] / 10 - 3)
    if at["scheme"] != "capacity":
        power = min(power, 0.16)
    curve = (
        CURVE if at.get("harvester") == "logistic" else {"input_w": [0, 9], "output_w": [0, 7.2]}
    )
    need_dbm = at["link.harvest_min_dbm"]
    need_w = 0 if need_dbm is None else 10 ** (need_dbm / 10 - 3)
    radio_w = np.interp(need_w, curve["output_w"], curve["input_w"], right=np.inf) if need_w else 0
    least = np.minimum(radio_w / (power * gain), 1)
    if at["solver.rho"] is None:
        rho = np.hstack([least, np.maximum(least, 0.9)])
        rho = np.ceil(rho * at["m"]) / at["m"] if at["m"] else rho
    else:
        rho = np.tile(json.loads(at["solver.rho"]), (realizations, 1))
    snr = 1.2e13 * power * mean_gain * (1 - rho) / ((1 - rho) * (0.5 + inr) + 1)
    capacity = 1e6 * np.log2(1 + snr)
    harvested = np.interp(rho * power * gain, curve["input_w"], curve["output_w"])
    efficiency = capacity / (10 + power / 0.38 - harvested)
    allowed = (rho >= least) & (rho < 1)
    objective = np.where(allowed, capacity if at["scheme"] == "capacity" else efficiency, -1)
    best = np.arange(realizations), objective.argmax(axis=1)
    return outcome(
        allowed[best],
        rho=rho[best],
        transmit_w=power,
        capacity_bps=capacity[best],
        harvested_w=harvested[best],
        energy_efficiency_bpj=efficiency[best],
    )


def _own(at, realizations):
    """A scheme that holds ρ at its option."""
    optimum = at | {"scheme": "efficiency"}
    columns = caricature(
        optimum | {"solver.rho": f"[{at.get('options.rho') or 0.5}]"}, realizations
    )
    return columns | {
        "status": np.where(columns["feasible"], "feasible", "breaks_harvest_min"),
        "bound": caricature(optimum | {"m": 0}, realizations)["energy_efficiency_bpj"],
    }


def outcome(feasible, status=None, rho=0.5, **amounts):
    """Columns with the given values where feasible, and zeros elsewhere."""
    feasible = np.asarray(feasible, dtype=bool)
    return {
        "feasible": feasible,
        "status": np.where(feasible, "optimal", "infeasible_harvest") if status is None else status,
        "rho": np.where(feasible, rho, np.nan),
        **{key: np.where(feasible, amounts.get(key, 1.0), 0.0) for key in AMOUNTS},
    }


def quick_rounds(at):
    """The gap to the optimum after each round."""
    return [0.6, 3e-2, 2e-5, *[0] * 7] if at["p_max_dbm"] > 24 else [0] * 10


def dataset(
    axes=None,
    realizations=100,
    *,
    model=caricature,
    rounds=quick_rounds,
    cuts=lambda at: (),
    keep=lambda at, start: True,
    precision=None,
    settings=None,
    own=None,
    format_2=False,
):
    """`cuts` gives the realizations at which a point's files end; `keep` can leave files out.

    `own` is the manifest's `own_schemes`, as in `dataset(TUNED, own=OWN)`. With `format_2`,
    the column `bound` goes to a table of its own.
    """
    main = {"scheme": ["efficiency"], "inr_db": [0.0], "m": [1000], "p_max_dbm": [30.0]}
    axes = main | (axes or {})
    settings = {k: v for k, v in (SETTINGS | (settings or {})).items() if k not in axes}
    points = list(dict.fromkeys(_points(axes, own or {})))
    solves, traces, bounds = {}, {}, {}
    for point in points:
        at = settings | dict(zip(axes, point, strict=True))
        columns = model(at, realizations)
        for start, stop in itertools.pairwise([0, *cuts(at), realizations]):
            if not keep(at, start):
                continue
            file = at["scheme"], at["m"], start, stop
            rows = {key: np.asarray(values)[start:stop] for key, values in columns.items()}
            if format_2 and "bound" in rows:
                reached = {"objective": rows["energy_efficiency_bpj"], "bound": rows.pop("bound")}
                bounds.setdefault(file, {})[point] = reached
            solves.setdefault(file, {})[point] = rows
            if rounds and at["scheme"] == "efficiency":
                optimum = np.repeat(rows["energy_efficiency_bpj"], len(rounds(at)))
                reached = optimum * (1 - np.tile(rounds(at), stop - start))
                trace = {"energy_efficiency_bpj": reached, "optimum_bpj": optimum}
                traces.setdefault(file, {})[point] = trace
    sweep = {"settings": settings, "realizations": realizations, "precision": precision}
    choices = [{"harvester": [name]} for name in axes.get("harvester", [])] or [{}]
    manifest = {
        "format_version": 1,
        "study": "paper",
        "seed": 0,
        "axes": axes,
        "settings": settings,
        "versions": {"swipt": "0.1.0"},
        "commands": [f"swipt run realizations={realizations}"],
        "sweeps": [
            sweep
            | {"axes": axes | choice, "inputs": {}}
            | {"settings": settings | {f"{group}.type": name for group, [name] in choice.items()}}
            | {"harvester_curve": CURVE if choice == {"harvester": ["logistic"]} else None}
            for choice in choices
        ],
    }
    return Dataset(
        manifest=manifest | ({"own_schemes": own} if own else {}),
        targets=dict.fromkeys(points, realizations),
        solves=[_part(rows, *file[2:]) for file, rows in solves.items()],
        convergence=[_part(rows, *file[2:]) for file, rows in traces.items()],
        bounds=[_part(rows, *file[2:]) for file, rows in bounds.items()],
    )


def _points(axes, own):
    """A point is null on the options that its scheme does not take."""
    for point in itertools.product(*axes.values()):
        at = dict(zip(axes, point, strict=True))
        taken = own.get(at["scheme"], {}).get("options", [])
        yield tuple(None if k.startswith("options.") and k not in taken else at[k] for k in at)


def _part(by_point, start, stop):
    tables = list(by_point.values())
    columns = {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}
    file = io.BytesIO()
    pl.DataFrame(columns, nan_to_null=True).write_parquet(file)
    stamp = hashlib.sha256(file.getvalue()).hexdigest()
    return Part(source=file.getvalue, points=list(by_point), start=start, stop=stop, stamp=stamp)
