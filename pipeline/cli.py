"""The command line's first address, which installed scripts may still call."""

import sys

from pipeline import ROOT

sys.path.insert(0, str(ROOT))  # the calling script may itself be named swipt.py
try:
    from swipt.cli import main
finally:
    sys.path.remove(str(ROOT))

__all__ = ["main"]
