"""The source of a point's channels: a channel model with its seed and its OFDM grid."""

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
    """All that the draws depend on. Points with equal sources share their draws.

    Attributes:
        antennas: The channel's antennas. A worker may not see the file that tells them.
        function: The user's function that the channel calls, if it calls one.
        users: Whose channels are drawn. A tuple gives the arrays an axis of users.
    """

    channel: Channel
    seed: int
    subcarriers: int
    bandwidth_hz: float
    antennas: Antennas
    function: UserFunction | None = None
    users: Placement | tuple[Placement, ...] = field(default_factory=Placement)

    def digests(self) -> dict[str, str]:
        """Return a digest of each of the channel's files, or of its code, by its setting."""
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
        return Batch(start, Draw(**{n: np.stack([d[n] for d in draws], axis=1) for n in names}))

    def batches(self, start: int, stop: int) -> Iterator[Batch]:
        """Draw the same realizations in batches that fit in memory."""
        for first in range(start, stop, self.batch_size):
            yield self.batch(first, min(first + self.batch_size, stop))
