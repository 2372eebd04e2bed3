"""How the benchmarks print."""

from collections.abc import Iterable, Sequence

from swipt.cli._terminal import print_table


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [[_text(cell) for cell in row] for row in rows]
    print(f"\n{title}\n")
    print_table(header, cells)


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{float(f'{cell:.3g}'):,.0f}" if cell >= 100 else f"{cell:.3g}"
