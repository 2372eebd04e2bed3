"""What the commands print: results on standard output, everything else on standard error."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from pipeline.errors import InputError
from pipeline.store.folder import Folder
from swipt._dataset import OpenDataset
from swipt._observers import Terminal


class Shell(Terminal):
    def warn(self, text: str) -> None:
        self.note(f"warning: {text}")


say, warn = Shell().note, Shell().warn


def opened(out: str) -> OpenDataset:
    return OpenDataset.open(Folder.named(out), Shell())


def deliver(folder: Folder, name: str, content: bytes) -> None:
    try:
        folder.replace(name, content)
    except OSError as error:
        why = error.strerror or error
        raise InputError(f"Cannot write {folder}/{name}: {why}. Choose another place.") from None


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    texts = ["   ".join(map(str.rjust, line, widths)) for line in lines]
    print(texts[0], "─" * len(texts[0]), *texts[1:], sep="\n")


def as_json(value: Any) -> Any:
    """For strict JSON: arrays become lists, and what is not finite becomes null."""
    if isinstance(value, dict):
        return {name: as_json(each) for name, each in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def pairs(settings: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Split arguments of the form KEY=VALUE."""
    found = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals or key not in known:
            raise InputError(f"{setting} is not valid here. Give KEY=VALUE for {', '.join(known)}.")
        found[key] = value
    return found
