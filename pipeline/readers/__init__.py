"""The readers of every file that a user brings, and all guessing about what such a file holds.

There are three steps. A format's module (`_numpy`, `_matlab`, `_hdf5`, `_parquet`, `_excel`,
`_text`) gives an `Array` or a `Table`. `_gain_columns` makes an array of a table. Then
`read_channel` and `read_interference` interpret an array, and `read_rectifier` a table.

Every fault is an `InputError` that names its place in the file and the fix.
"""

from pipeline.readers._axes import Axes
from pipeline.readers._channel_checks import gain_warnings, reading_warnings, rows_are_dependent
from pipeline.readers._channel_data import ChannelData, read_channel, read_interference
from pipeline.readers._input_file import DecimalMark, FileName, InputFile, Name
from pipeline.readers._rectifier_columns import OutputUnit, PowerUnit
from pipeline.readers._rectifier_curve import ROUNDING, read_rectifier

__all__ = [
    "ROUNDING",
    "Axes",
    "ChannelData",
    "DecimalMark",
    "FileName",
    "InputFile",
    "Name",
    "OutputUnit",
    "PowerUnit",
    "gain_warnings",
    "read_channel",
    "read_interference",
    "read_rectifier",
    "reading_warnings",
    "rows_are_dependent",
]
