"""Users' files in, numbers out. Every fault is an `InputError` with its place and its remedy.

`read_table` reads text, Excel and Parquet. `read_array` reads those too, and NumPy and MATLAB.
The format is told from the content, and its library is imported only when it is needed.
"""

from pipeline.readers._array import UNITS, Array
from pipeline.readers._formats import read_array, read_table
from pipeline.readers._input_file import DecimalMark, FileName, InputFile, Name, some
from pipeline.readers._quantities import words
from pipeline.readers._table import Table

__all__ = [
    "UNITS",
    "Array",
    "DecimalMark",
    "FileName",
    "InputFile",
    "Name",
    "Table",
    "read_array",
    "read_table",
    "some",
    "words",
]
