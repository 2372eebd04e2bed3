"""Channel and harvester models built from the defaults in conf/."""

from functools import cache
from pathlib import Path

from pipeline.channels import Block
from pipeline.schema import build_model
from pipeline.settings.compose import compose

INPUTS = Path(__file__).parents[2] / "data" / "inputs"


@cache
def defaults(group, name):
    [job] = compose([f"{group}={name}"])
    prefix = f"{group}."
    return {k.removeprefix(prefix): v for k, v in job.defaults.items() if k.startswith(prefix)}


def build(group, name, changes):
    changes = {k: str(v) if isinstance(v, Path) else v for k, v in changes.items()}
    return build_model(defaults(group, name) | changes, group)


def channel(name, **changes):
    return build("channel", name, changes)


def harvester(name, **changes):
    return build("harvester", name, changes)


def block(stop, start=0, subcarriers=128, bandwidth_hz=1e6, seed=0):
    return Block(
        seed=seed, start=start, stop=stop, subcarriers=subcarriers, bandwidth_hz=bandwidth_hz
    )


def draw_file(path, **changes):
    """Return the survey of a channel file, and all its realizations."""
    model = channel("file", path=path, **changes)
    survey = model.file_summary()
    return survey, model.draw(block(survey.realizations, subcarriers=survey.subcarriers))


def gains(path, **changes):
    return draw_file(path, **changes)[1].gain
