"""`swipt allocations`: one point's channels with their answers, for learning or for MATLAB."""

from collections.abc import Sequence

from pipeline.errors import InputError
from pipeline.running import allocations as found
from pipeline.running import replay
from swipt.cli._terminal import opened, pairs, say


def allocations(out: str, file: str, settings: Sequence[str]) -> None:
    dataset = opened(out)
    stored = dataset.stored
    folder, name = stored.beside(file)
    encode = found.encoder(name)
    given = pairs(settings, ("realizations", *replay.keys(stored.manifest)))
    try:
        count = float(given.get("realizations", "inf"))
    except ValueError:
        count = 0
    if not count >= 1 or count % 1 > 0:
        raise InputError("realizations must be a whole number from 1. Leave it out for all.")
    case = replay.find(stored, given)
    arrays = dataset.without_damage(lambda: found.gather(stored, case, count))
    try:
        folder.replace(name, encode(arrays, vars(case.link)))
    except OSError as error:
        why = error.strerror or error
        raise InputError(f"Cannot write {file}: {why}. Choose another place.") from None
    say(f"{len(arrays['realization']):,} realizations of {case.point}")
    print(file)
