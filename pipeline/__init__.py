"""Turn settings into a plan, solve its rows on an engine, and store them as Parquet."""

from pathlib import Path

__version__ = "0.3.0"

ROOT = Path(__file__).resolve().parent.parent
"""The folder that holds this package, solver/ and conf/."""
