"""Add an error to the fading, to give the transmitter's estimate and the gain of its beam."""

import numpy as np

from pipeline.channels._block import Antennas, Block, Floats, Stream


def estimated_powers(power: Floats, variance: float, block: Block) -> tuple[Floats, Floats | None]:
    """Return ‖ĥ‖² for the estimate ĥ = h + e, and the gain |ĥᴴh|²/‖ĥ‖² of a beam along it.

    The error e is circularly symmetric, so the phases of h change neither result's distribution.
    Each entry of h is therefore taken as the root of its power.

    Args:
        power: |h|² as realizations × subcarriers × rx × tx, with a single antenna at one end.
        variance: The variance of each entry of e.
        block: The realizations, whose random numbers give e.

    Returns:
        Two arrays of realizations × subcarriers. With one transmit antenna there is no beam, and
        the second is None.
    """
    antennas = Antennas(*power.shape[2:])
    u = block.uniform_by_pair(Stream.ESTIMATE, 2 * power.shape[1], antennas)
    # `along` and `across` sum up the real and the imaginary part of hᴴĥ.
    estimate, along, across = np.zeros((3, *power.shape[:2]))
    for pair in np.ndindex(antennas):  # in a fixed order, which `sum` does not promise
        h = np.sqrt(power[:, :, *pair])
        radius, angle = np.sqrt(-variance * np.log(u[:, ::2, *pair])), 2 * np.pi * u[:, 1::2, *pair]
        real, imaginary = h + radius * np.cos(angle), radius * np.sin(angle)
        estimate += real**2 + imaginary**2
        along += real * h
        across += imaginary * h
    if antennas.tx == 1:
        return estimate, None
    beam = np.zeros_like(estimate)
    return estimate, np.divide(along**2 + across**2, estimate, out=beam, where=estimate > 0)
