"""`swipt allocations`: one point's channels with their answers, for learning or for MATLAB."""

import io
from collections.abc import Sequence

from pipeline.errors import InputError
from pipeline.running import allocations as found
from pipeline.running import replay
from swipt.cli._terminal import open_dataset, say, split_settings, write_file


def allocations(out: str, file: str, settings: Sequence[str]) -> None:
    dataset = open_dataset(out)
    stored = dataset.stored
    folder, name = stored.export_target(file)
    write, content = found.writer(name), io.BytesIO()
    given = split_settings(settings, ("realizations", *replay.keys(stored.manifest)))
    try:
        count = float(given.get("realizations", "inf"))
    except ValueError:
        count = 0
    if not count >= 1 or count % 1 > 0:
        raise InputError("realizations must be a whole number from 1. Leave it out for all.")
    case = replay.find(stored, given)
    arrays = dataset.without_damage(lambda: found.gather(stored, case, count))
    write(content, arrays, vars(case.link))
    write_file(folder, name, content.getvalue())
    say(f"{len(arrays['realization']):,} realizations of {case.point}")
    print(file)
