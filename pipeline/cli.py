"""The command line's first address, which installed scripts may still call."""

from swipt.cli import main

__all__ = ["main"]
