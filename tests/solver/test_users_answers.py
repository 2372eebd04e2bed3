"""Several users, against optima that CVXPY found on every combination of ratios and owners."""

import json
import math
from pathlib import Path

import pytest

from solver import Harvester, Link, User, evaluate, solve

CASES = json.loads((Path(__file__).parents[1] / "data/users.json").read_text(encoding="utf-8"))
OBJECTIVES = {"efficiency": "energy_efficiency_bpj", "capacity": "capacity_bps"}


@pytest.mark.parametrize("max_gap", [1e-7, 1e-3])
@pytest.mark.parametrize("scheme", OBJECTIVES)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_answer_and_its_bound_enclose_the_known_optimum(case, scheme, max_gap):
    link = Link(**{name: math.inf if v is None else v for name, v in case["link"].items()})
    channel = case["gain"], case["interference_w"], link
    model = {
        "users": [User(**user) for user in case["users"]],
        "harvester": case["harvester"] and Harvester(**case["harvester"]),
    }
    best = solve(*channel, scheme, m=case["m"], max_gap=max_gap, **model)
    expected = case["expected"][scheme]
    if expected is None:
        assert best.status.startswith("infeasible")
        return
    found = evaluate(*channel, best.power_w, best.rho, owner=best.owner, tolerance=1e-9, **model)
    objective = getattr(found, OBJECTIVES[scheme])
    assert found.feasible
    assert objective <= expected * (1 + 1e-6)
    assert expected * (1 - 1e-6) <= best.upper_bound <= objective * (1 + max_gap)
    assert best.status == ("optimal" if best.gap <= 1e-9 else "feasible")
