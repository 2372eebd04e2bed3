"""Define the `Source` of a point's channels: a channel model with its seed and its OFDM grid."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.channels import Antennas, Block, Channel, Draw, Placement
from pipeline.functions import UserFunction
from pipeline.systems import Batch

FUNCTION = "channel.function"
"""The setting that names a user's channel function."""

_MOST_GAINS = 2**20  # in one batch


@dataclass(frozen=True)
class Source:
    """A source draws channel realizations. Points with equal sources share their draws.

    Attributes:
        antennas: The numbers of antennas. They are stored here because they may come from a
            channel file, which a worker may not be able to read.
        function: The user's function that the channel calls, if it calls one.
        users: The placement of the user whose channel is drawn, or a tuple with one for each
            user. With a tuple, the drawn arrays have an axis of users.
    """

    channel: Channel
    seed: int
    subcarriers: int
    bandwidth_hz: float
    antennas: Antennas
    function: UserFunction | None = None
    users: Placement | tuple[Placement, ...] = field(default_factory=Placement)

    def digests(self) -> dict[str, str]:
        """Return the digests of the channel's files or function, by the setting that names each."""
        summary = self.channel.file_summary()
        return (
            {FUNCTION: self.function.code} if self.function else summary.digests if summary else {}
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one realization's gains."""
        gains = self.subcarriers * self.antennas.rx
        return (len(self.users), gains) if isinstance(self.users, tuple) else (gains,)

    @property
    def width(self) -> int:
        """The number of gains in one realization."""
        return math.prod(self.shape)

    @property
    def batch_size(self) -> int:
        """The most realizations that are drawn at once."""
        return max(_MOST_GAINS // self.width, 1)

    def batch(self, start: int, stop: int) -> Batch:
        """Draw the realizations from `start` to `stop`, which is excluded."""
        block = Block(
            seed=self.seed,
            start=start,
            stop=stop,
            subcarriers=self.subcarriers,
            bandwidth_hz=self.bandwidth_hz,
        )
        if not isinstance(self.users, tuple):
            return Batch(start, self.channel.draw(replace(block, user=self.users)))
        draws = [
            vars(self.channel.draw(replace(block, user=user, user_index=index)))
            for index, user in enumerate(self.users)
        ]
        names = [name for name, array in draws[0].items() if array is not None]
        return Batch(
            start,
            Draw(**{name: np.stack([draw[name] for draw in draws], axis=1) for name in names}),
        )

    def batches(self, start: int, stop: int) -> Iterator[Batch]:
        """Yield the realizations from `start` up to `stop` in batches of at most `batch_size`."""
        for first in range(start, stop, self.batch_size):
            yield self.batch(first, min(first + self.batch_size, stop))
