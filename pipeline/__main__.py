"""Run the `swipt` command as `python -m pipeline`, as release 0.1 did."""

import sys
from pathlib import Path

# Like the installed command, this one does not import from the working folder, where a user's
# signal.py or statistics.py would replace Python's own.
if sys.path[0] == str(Path.cwd()):
    del sys.path[0]

from pipeline.cli import main

main()
