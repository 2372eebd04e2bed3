"""`swipt run`: solve what is missing, then write curves, figures and report."""

from collections.abc import Sequence

from pipeline.planning.plan import make_plan
from pipeline.running.opening import stored_types
from swipt._run import carry_out
from swipt.cli._configuration import printed
from swipt.cli._results import print_results
from swipt.cli._terminal import Shell

_OWN_FLAGS = ("--verify",)


def run(arguments: Sequence[str]) -> None:
    overrides = [argument for argument in arguments if argument not in _OWN_FLAGS]
    if printed(overrides):
        return
    plan = make_plan(overrides, {}, stored_types)
    print_results(carry_out(plan, Shell(), verify="--verify" in arguments))
