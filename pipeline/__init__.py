"""Settings → plan → channel draws → engine → Parquet, and the command line."""

from pathlib import Path

__version__ = "0.2.0"

ROOT = Path(__file__).resolve().parent.parent
"""The folder that holds this package, solver/ and conf/."""
