"""The statistics of a channel file do not depend on the pieces in which it is read."""

import numpy as np
import pytest

from pipeline.readers import Axes, InputFile, _channel_data, read_channel


@pytest.mark.parametrize("rows_in_a_piece", [1, 2, 5, 12])
def test_a_jump_between_two_pieces_counts(rows_in_a_piece, tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", np.repeat([1.0, 4.0, 9.0], 4 * 8).reshape(12, 8))
    monkeypatch.setattr(_channel_data, "_PIECE_VALUES", 8 * rows_in_a_piece)
    data = read_channel(
        InputFile(path=str(tmp_path / "h.npy"), prefix="channel."),
        "power",
        Axes(1),
        interleaved=False,
        subcarriers=None,
        antennas=(None, None),
        skip_empty=False,
    )
    assert data.scan.jumps == 2
