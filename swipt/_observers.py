"""Show a run's notes and progress on a terminal or in a notebook."""

import sys
import time
from datetime import timedelta
from typing import Any

from pipeline.observer import Observer

_LINE_EVERY_S = 10.0
_FIRST_LINE_AFTER_S = 3.0
_REDRAW_EVERY_S = 0.2


def observer_for_python() -> Observer:
    """Return the observer that shows the progress of `swipt.run` in a notebook or on a terminal.

    If there is neither, the observer shows no progress and no notes, and only issues warnings.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _NotebookObserver()
    return TerminalObserver() if sys.stderr and sys.stderr.isatty() else Observer()


class _ProgressObserver(Observer):
    """Describes the progress with its rate and the time left, and lets a subclass show that."""

    _began: float | None = None
    _left_s: float | None = None

    def time_left(self, seconds: float) -> None:
        self._left_s = seconds

    def progress(self, solved: int, total: int) -> None:
        now = time.monotonic()
        self._began = self._began or now
        text = f"{solved:,} of {total:,} rows"
        if solved:
            rate = solved / max(now - self._began, 1e-9)
            left_s = (total - solved) / rate if self._left_s is None else self._left_s
            left = timedelta(seconds=round(left_s))
            text += f", {rate:,.{0 if rate >= 10 else 2}f} rows/s, {left} left"
        self._show(solved, total, text, now - self._began)

    def _show(self, solved: int, total: int, text: str, elapsed_s: float) -> None:
        """Display the progress that `text` describes. `elapsed_s` counts from the first report."""
        raise NotImplementedError


class TerminalObserver(_ProgressObserver):
    """Draws a bar on standard error, or prints a line now and then if that is not a terminal."""

    _bar: Any = None
    _next_line_s = _FIRST_LINE_AFTER_S

    def note(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def _show(self, solved: int, total: int, text: str, elapsed_s: float) -> None:
        if not sys.stderr.isatty():
            if solved and elapsed_s >= self._next_line_s:
                self._next_line_s = elapsed_s + _LINE_EVERY_S
                self.note(text)
            return
        if self._bar is None:
            from rich import console, progress

            self._bar = progress.Progress(
                progress.BarColumn(bar_width=20),
                progress.TaskProgressColumn(),
                progress.TextColumn("{task.description}"),
                console=console.Console(file=sys.stderr),
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(text)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=solved, total=total, description=text)

    def done(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar = self._began = None


class _NotebookObserver(_ProgressObserver):
    """Shows an HTML progress bar, which works in a notebook without any widget package."""

    _handle: Any = None
    _next_redraw_s = 0.0

    def note(self, text: str) -> None:
        print(text, flush=True)

    def _show(self, solved: int, total: int, text: str, elapsed_s: float) -> None:
        if elapsed_s < self._next_redraw_s and solved < total:
            return
        self._next_redraw_s = elapsed_s + _REDRAW_EVERY_S
        bar = f'<progress value="{solved}" max="{max(total, 1)}"></progress> {text}'
        content = {"text/html": bar, "text/plain": text}
        if self._handle is None:
            display = sys.modules["IPython.display"].display
            self._handle = display(content, raw=True, display_id=True)
        else:
            self._handle.update(content, raw=True)
