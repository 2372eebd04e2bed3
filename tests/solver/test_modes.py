"""`eigenmodes`, against LAPACK and against matrices built from known singular values."""

import math

import numpy as np
import pytest

from solver import eigenmodes

SHAPES = [(1, 1), (1, 5), (3, 1), (2, 2), (2, 7), (4, 4), (5, 3), (16, 16), (16, 256)]


def gaussian(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]


@pytest.mark.parametrize(("rx", "tx"), SHAPES)
@pytest.mark.parametrize("scale", [1, 1e-100, 1e100])
def test_they_are_the_squared_singular_values_padded_with_zeros(rx, tx, scale):
    h = scale * gaussian(2, 35, rx, tx)
    expected = np.zeros((2, 35, rx))
    expected[..., :tx] = np.linalg.svd(h, compute_uv=False) ** 2
    np.testing.assert_allclose(eigenmodes(h), expected.reshape(2, -1), rtol=1e-11)


@pytest.mark.parametrize(
    "values", [[1, 1, 1, 1], [1, 1 - 1e-9, 0.5, 0.5], [1, 1e-3, 1e-6, 1e-9], [1, 1, 0, 0], [0] * 4]
)
def test_weak_and_tied_modes_are_as_exact_as_the_entries(values):
    left, right = np.linalg.qr(gaussian(2, 200, 4, 4)).Q
    found = np.sqrt(eigenmodes(left * values @ right)).reshape(-1, 4)
    assert np.abs(found - values).max() <= 2e-14 * values[0]


def test_a_pure_line_of_sight_has_one_mode():
    assert eigenmodes(np.ones((1, 4, 8), int)) == pytest.approx([32, 0, 0, 0], abs=1e-28)


@pytest.mark.parametrize(("rx", "tx"), SHAPES[:-1])
def test_a_matrix_does_not_depend_on_its_neighbours(rx, tx):
    h = gaussian(70, 1, rx, tx)
    np.testing.assert_array_equal(eigenmodes(h), [eigenmodes(one) for one in h])


def test_no_realizations():
    assert eigenmodes(np.ones((0, 5, 2, 3))).shape == (0, 10)


@pytest.mark.parametrize(("rx", "tx"), [(1, 2), (3, 3), (16, 32)])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_an_entry_that_is_not_finite_is_named(rx, tx, value):
    h = np.ones((3, rx, tx))
    h[2, 0, 1] = value
    with pytest.raises(ValueError, match=r"h\[2, 0, 1\] is"):
        eigenmodes(h)


@pytest.mark.parametrize(
    ("h", "message"),
    [
        (np.eye(2), r"pass \[h\]"),
        (np.ones((1, 17, 2)), "17 receive"),
        (np.ones((1, 2, 257)), "257 transmit"),
        ([[["1"]]], "real or complex"),
        ([[[1], [1, 2]]], "ragged"),
    ],
)
def test_bad_matrices_are_refused(h, message):
    with pytest.raises(ValueError, match=message):
        eigenmodes(h)
