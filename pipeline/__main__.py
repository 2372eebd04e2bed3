import sys
from pathlib import Path

from pipeline import ROOT

# `python -m` puts the working folder first, where a user's own swipt.py would replace ours.
if sys.path[0] == str(Path.cwd()) and Path.cwd() != ROOT:
    del sys.path[0]

from pipeline.cli import main

main()
