"""Offer `main` where release 0.1 had it, for the scripts that were installed then."""

import runpy

from pipeline import ROOT

# The calling script may itself be named swipt.py.
runpy.run_path(str(ROOT / "swipt/_import_names.py"))["prefer_ours"]("swipt")

from swipt.cli import main  # noqa: E402

__all__ = ["main"]
