"""Declare the subcommands of `swipt`, with their arguments and help."""

import argparse

from pipeline import __version__


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the `swipt` command and its subcommands.

    `run` is declared only for the help text, because its arguments follow Hydra's grammar.
    """
    parser = argparse.ArgumentParser(
        prog="swipt",
        description="Provably optimal power allocation for OFDM links that carry data and power.",
    )
    parser.add_argument("--version", action="version", version=f"swipt {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, **arguments: str) -> argparse.ArgumentParser:
        """Add a subcommand, with a positional argument and its help for each keyword."""
        sub = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        for argument, meaning in arguments.items():
            if argument == "settings":
                sub.add_argument(argument, nargs="*", metavar="KEY=VALUE", help=meaning)
            else:
                sub.add_argument(argument, metavar=argument.upper(), help=meaning)
        return sub

    out = "the folder or s3:// URL that `swipt run` wrote"
    command("run", "solve what is missing, then write curves, figures and report")
    command(
        "plot",
        "write curves, figures and report again, from the stored data",
        out=out,
        settings="draw one figure of your choice: further OUTs to overlay; AXIS=VALUES to keep; "
        "kind (line, cdf, heatmap, bar), x, y, z, series, panels; name, split, format, notes; "
        "title, xlabel, ylabel, labels, legend, intervals, xlim, ylim, xscale, yscale, width_in, "
        "height_in, style",
    )
    command(
        "status",
        "show what is done and what is missing",
        out=f"{out}, or a folder that holds several",
    ).add_argument(
        "--verify", action="store_true", help="read every file, and exit with 1 if any is damaged"
    )
    command(
        "export",
        "write the curves in the format of FILE's extension",
        out=out,
        file="ending in .csv, .parquet, .json, .mat, .dat or .tex",
        settings="AXIS=VALUES keeps only those; a .tex table also takes y, series, labels and "
        "intervals",
    )
    command(
        "explain",
        "draw one stored row again, solve it again, and show it in full",
        out=out,
        settings="realization=N, and a value for each axis that has several",
    ).add_argument("--json", action="store_true", help="print every field, and draw no figure")
    command(
        "allocations",
        "write one point's channels with their optimal powers, for learning or MATLAB",
        out=out,
        file="ending in .npz, .mat or .parquet",
        settings="a value for each axis that has several; realizations=N for the first N",
    )
    command(
        "solve",
        "solve the channels in a file, by default at 30 dBm and INR 0 dB",
        file="NumPy, MATLAB, Parquet, Excel or text",
        settings="settings as for `swipt run`",
    ).add_argument("--json", action="store_true", help="print every field of every result")
    command(
        "completion",
        'print the script for tab completion, as in: eval "$(swipt completion bash)"',
        shell="bash, zsh or fish",
    )
    return parser
