"""The pinned files agree with pyproject.toml, and name no registry and no path."""

import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from tests.running import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
DEPENDENCIES = [Requirement(line) for line in PROJECT["dependencies"]]


def pins(file):
    """Return each package's version. A line that is not NAME==VERSION fails."""
    found = {}
    for line in (ROOT / file).read_text("utf-8").splitlines():
        if not line.startswith("#"):
            requirement = Requirement(line)
            [pin] = requirement.specifier
            found[requirement.name] = Version(pin.version)
    return found


@pytest.mark.parametrize("file", ["requirements.txt", "requirements-oldest.txt"])
def test_the_pins_are_allowed(file):
    pinned = pins(file)
    assert [each for each in DEPENDENCIES if pinned[each.name] not in each.specifier] == []


def test_the_oldest_pins_are_the_floors():
    pinned = pins("requirements-oldest.txt")
    for each in DEPENDENCIES:
        [floor] = (Version(bound.version) for bound in each.specifier if bound.operator == ">=")
        assert pinned[each.name].release[:2] == (*floor.release, 0)[:2], each
