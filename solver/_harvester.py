"""The class `Harvester`, which describes a nonlinear rectifier by points on its curve."""

from dataclasses import dataclass
from typing import Self, overload

import numpy as np
from numpy.typing import ArrayLike

from solver import _logistic
from solver._arguments import check_powers, real
from solver._codes import Floats

_MAX_PRINTED_POINTS = 12  # a curve of more points prints only its ends


@dataclass(frozen=True, init=False, repr=False)
class Harvester:
    """A rectifier's output power against its RF input power, as points joined by straight lines.

    The curve starts at the origin, which is added if it is missing. It may not fall, need not be
    concave, and stays flat past its last point.

    Args:
        input_w: The RF powers after the splitter, in watts and strictly rising.
        output_w: The harvested power at each of them, in watts.

    Raises:
        ValueError: A value is negative or not finite, the lengths differ, the inputs do not rise,
            the outputs fall, or there is an output at zero input.

    >>> rectifier = Harvester(input_w=[0.001, 0.011], output_w=[0.0, 0.005])
    >>> rectifier
    Harvester(input_w=(0.0, 0.001, 0.011), output_w=(0.0, 0.0, 0.005))
    >>> rectifier(0.02)
    0.005
    """

    input_w: tuple[float, ...]
    output_w: tuple[float, ...]

    def __init__(self, input_w: ArrayLike, output_w: ArrayLike) -> None:
        x, y = _column("input_w", input_w), _column("output_w", output_w)
        if len(x) != len(y):
            raise ValueError(f"input_w has {len(x)} values but output_w has {len(y)}.")
        for i in range(1, len(x)):
            if x[i] <= x[i - 1]:
                raise ValueError(f"input_w must rise, but input_w[{i}]={x[i]} follows {x[i - 1]}.")
            if y[i] < y[i - 1]:
                raise ValueError(f"The curve falls: output_w[{i}]={y[i]} follows {y[i - 1]}.")
        if x[0] == 0 and (y[0] > 0 or len(x) == 1):
            raise ValueError("The curve must start at the origin, and have a point beyond it.")
        origin = () if x[0] == 0 else (0.0,)
        object.__setattr__(self, "input_w", (*origin, *x))
        object.__setattr__(self, "output_w", (*origin, *y))

    @classmethod
    def logistic(
        cls,
        saturation_w: float = 0.024,
        steepness_per_w: float = 150.0,
        midpoint_w: float = 0.014,
        sampling_error: float = 1e-5,
    ) -> Self:
        """Return the logistic rectifier of arXiv:1509.02956, sampled into straight segments.

        The defaults are those of `harvester=logistic`. They are illustrative, and fit no device.

        Args:
            saturation_w: M, the output at saturation.
            steepness_per_w: a, the steepness of the logistic function.
            midpoint_w: b, the input at which the curve is steepest.
            sampling_error: The largest relative error of the output, from 1e-7 to 1e-2.

        Raises:
            ValueError: An argument is out of range, or the curve is too steep to sample.
        """
        return cls(*_logistic.points(saturation_w, steepness_per_w, midpoint_w, sampling_error))

    @overload
    def __call__(self, input_w: float) -> float: ...
    @overload
    def __call__(self, input_w: ArrayLike) -> Floats: ...
    def __call__(self, input_w: ArrayLike) -> float | Floats:
        """Return the harvested power in watts.

        Args:
            input_w: An RF input power in watts, or an array of them.

        Returns:
            A float for one number, and otherwise an array of the same shape.

        Raises:
            ValueError: An input is negative or not finite.
        """
        rf_input = real("input_w", input_w)
        check_powers("input_w", rf_input)
        harvested = np.interp(rf_input, self.input_w, self.output_w)
        return harvested if rf_input.ndim else float(harvested)

    @overload
    def input_for(self, output_w: float) -> float: ...
    @overload
    def input_for(self, output_w: ArrayLike) -> Floats: ...
    def input_for(self, output_w: ArrayLike) -> float | Floats:
        """Return the least RF input power, in watts, at which the harvester gives this output.

        Args:
            output_w: A harvested power in watts, or an array of them.

        Returns:
            A float for one number, and otherwise an array of the same shape. It is infinite where
            the curve never reaches the output.

        Raises:
            ValueError: An output is negative or not finite.

        >>> Harvester(input_w=[1.0, 3.0], output_w=[0.0, 1.0]).input_for([0.0, 0.5, 2.0]).tolist()
        [0.0, 2.0, inf]
        """
        wanted = real("output_w", output_w)
        check_powers("output_w", wanted)
        x, y = np.array(self.input_w), np.array(self.output_w)
        end = np.clip(y.searchsorted(wanted), 1, len(y) - 1)  # the first point that gives as much
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            share = (wanted - y[end - 1]) / (y[end] - y[end - 1])
            between = (1 - share) * x[end - 1] + share * x[end]
        least = np.where(wanted == 0, 0.0, np.where(wanted > y[-1], np.inf, between))
        return least if wanted.ndim else float(least)

    def __repr__(self) -> str:
        x, y = self.input_w, self.output_w
        if len(x) <= _MAX_PRINTED_POINTS:
            return f"Harvester(input_w={x}, output_w={y})"
        x_ends, y_ends = (f"(0, {v[1]:.4g}, …, {v[-1]:.4g})" for v in (x, y))
        return f"Harvester(input_w={x_ends}, output_w={y_ends}; {len(x):,} points)"


def check_harvester(harvester: object) -> None:
    """Raise a ValueError unless the argument is a `Harvester` or None."""
    if harvester is not None and not isinstance(harvester, Harvester):
        raise ValueError("harvester must be a Harvester, or None for the linear model.")


def _column(name: str, values: ArrayLike) -> list[float]:
    """Return a flat list of powers, or raise a ValueError that calls it `name`."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must be a flat list of numbers, in watts.")
    bad = np.flatnonzero(~(np.isfinite(array) & (array >= 0)))
    if bad.size:
        raise ValueError(f"{name}[{bad[0]}]={array[bad[0]]} must be finite and not negative.")
    return [float(value) for value in array]
