"""Measure every figure of docs/performance.md, on an otherwise idle machine."""

import argparse
import importlib

from benchmarks.unit import pass_seconds

SECTIONS = ("solves", "alternatives", "users", "compiling", "tasks", "analysing", "driver", "runs")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    sections = parser.parse_args().sections or SECTIONS
    if not set(sections) <= set(SECTIONS):
        parser.error(f"the sections are {', '.join(SECTIONS)}")
    print(f"One pass takes {pass_seconds() * 1e9:.0f} ns.")
    for section in sections:
        importlib.import_module(f"benchmarks.{section}").measure()


if __name__ == "__main__":
    main()
