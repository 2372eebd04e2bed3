"""Implement `swipt allocations`, which writes one point's channels and allocations to a file."""

import io
from collections.abc import Sequence

from analysis.report.writing import export_target, write_file
from pipeline.errors import InputError
from pipeline.running.allocations import solve_allocations, writer_for
from pipeline.running.finding import find_case, selecting_keys
from swipt._dataset import open_dataset
from swipt.cli._terminal import TERMINAL, say, split_settings


def allocations(out: str, file: str, settings: Sequence[str]) -> None:
    """Write the channels and allocations of one point of a dataset to a file.

    Args:
        out: The dataset's folder or URL.
        file: The file to write, ending in .npz, .mat or .parquet.
        settings: A value for each axis that has several, and `realizations=N` for the first N.

    Raises:
        InputError: The settings select no single point, or the file's name is not valid.
    """
    dataset = open_dataset(out, TERMINAL)
    stored = dataset.stored
    folder, name = export_target(stored, file)
    write, content = writer_for(name), io.BytesIO()
    given = split_settings(settings, ("realizations", *selecting_keys(stored.manifest)))
    try:
        count = float(given.get("realizations", "inf"))
    except ValueError:
        count = 0
    if not count >= 1 or count % 1 > 0:
        raise InputError("realizations must be a whole number from 1. Leave it out for all.")
    case = find_case(stored, given)
    arrays = dataset.without_damage(lambda: solve_allocations(stored, case, count))
    write(content, arrays, vars(case.system.link))
    write_file(folder, name, content.getvalue())
    say(f"{len(arrays['realization']):,} realizations of {case.point}")
    print(file)
