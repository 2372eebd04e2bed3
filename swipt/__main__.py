"""Run the `swipt` command as `python -m swipt`."""

from swipt.cli import main

if __name__ == "__main__":
    main()
