"""Provide `pipeline.cli.main`, which the command installed by release 0.1 still imports."""

import runpy

from pipeline import ROOT

# The calling script may itself be named swipt.py, so make `import swipt` find the package.
runpy.run_path(str(ROOT / "swipt/_import_names.py"))["prefer_ours"]("swipt")

from swipt.cli import main  # noqa: E402

__all__ = ["main"]
