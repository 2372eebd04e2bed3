from decimal import Decimal, localcontext

import numpy as np
import pytest

from pipeline.errors import InputError
from tests.pipeline.channels.models import harvester


def published(x, m, a, b):
    """The formula as printed, with enough digits for its cancellation."""
    with localcontext(prec=50):
        x, m, a, b = map(Decimal, (x, m, a, b))
        psi, omega = m / (1 + (-a * (x - b)).exp()), 1 / (1 + (a * b).exp())
        return float((psi - m * omega) / (1 - omega))


def test_the_linear_harvester_has_no_curve():
    assert harvester("linear").curve() is None


@pytest.mark.parametrize(
    ("m", "a", "b", "error"),
    [
        (0.024, 150, 0.014, 1e-5),
        (0.024, 150, 0.014, 1e-2),
        (0.02, 6400, 0.003, 1e-4),
        (0.01, 50, 0, 1e-6),
        (0.005, 1e7, 0.1, 1e-3),
    ],
)
def test_the_sampling_error_holds_everywhere_and_is_used(m, a, b, error):
    model = harvester(
        "logistic", saturation_w=m, steepness_per_w=a, midpoint_w=b, sampling_error=error
    )
    curve = model.curve()
    knots = np.array(curve.input_w)
    assert (knots[0], curve.output_w[0]) == (0, 0)
    assert np.all(np.diff(knots) > 0)
    assert np.all(np.diff(curve.output_w) >= 0)

    shares = np.random.default_rng(0).random((6, len(knots) - 1))
    x = np.append(knots[:-1] + shares * np.diff(knots), np.geomspace(1e-15, 100, 200))
    exact = np.array([published(value, m, a, b) for value in x])
    errors = abs(np.interp(x, knots, curve.output_w) - exact) / np.maximum(exact, 1e-9 * m)
    assert errors.max() <= error
    # Most segments are as long as the error allows.
    assert np.median(errors[:-200].reshape(shares.shape).max(axis=0)) > 0.85 * error


def test_the_default_is_passive_and_meets_the_reference_need():
    curve = harvester("logistic").curve()
    assert not curve.warnings
    assert np.interp(0.003, curve.input_w, curve.output_w) > 0.001
    assert len(curve.input_w) < 500


def test_the_often_quoted_parameters_are_not_passive():
    model = harvester("logistic", saturation_w=0.02, steepness_per_w=6400, midpoint_w=0.003)
    assert "more than it takes in" in model.curve().warnings[0]


@pytest.mark.parametrize(
    ("key", "value"),
    [("saturation_w", 0), ("midpoint_w", -1), ("steepness_per_w", 1e12), ("sampling_error", 0)],
)
def test_bad_parameters_are_named(key, value):
    with pytest.raises(InputError, match=rf"harvester\.{key}"):
        harvester("logistic", **{key: value}).curve()
