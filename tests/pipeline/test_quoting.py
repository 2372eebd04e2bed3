"""Printed commands pass the same words in a POSIX shell and in cmd.exe."""

import shlex
import subprocess
import sys

import pytest

from pipeline.commands import amended, join, split, without_single_quotes

PORTABLE = ["seed=1", "m=[1,2]", "out=my runs (2)", "k='a'", r"scheme=C:\my\a.py:f", "ρ&<>|", ""]
SPECIAL = ["out=${seed}", "k=`a`!", 'k="a b"', r"out=\\host\share", "out=a\\", r"k=a\"b", "it's $5"]


def test_a_posix_shell_passes_the_words():
    line = join(["printf", r"%s\n", *PORTABLE, *SPECIAL])
    printed = subprocess.check_output(line, shell=True, encoding="utf-8")
    assert printed.splitlines() == [*PORTABLE, *SPECIAL]


def test_windows_gets_double_quotes_and_usually_the_same_line(monkeypatch):
    on_posix = join(PORTABLE)
    monkeypatch.setattr(sys, "platform", "win32")
    assert join(PORTABLE) == on_posix
    assert (
        join(SPECIAL[:5]) == r'''"out=${seed}" "k=`a`!" "k=""a b""" "out=\\host\share" "out=a\\"'''
    )


@pytest.mark.parametrize("platform", ["linux", "win32"])
def test_a_stored_command_is_read_back(platform, monkeypatch):
    words = [*PORTABLE, *SPECIAL]
    monkeypatch.setattr(sys, "platform", platform)
    assert split(join(words)) == split(shlex.join(words)) == words


@pytest.mark.parametrize("study", ["engines.yaml", "engine.yaml", "engine/a.yaml"])
def test_removing_a_setting_keeps_a_study_of_a_like_name(study):
    command = f"swipt run {study} engine=ray +engine.workers=2 'm=[1,2]'"
    expected = f'swipt run {study} "m=[1,2]" engine=local'
    assert amended(command, "engine=local", without=["engine"]) == expected


def test_single_quotes_that_cmd_kept_are_removed():
    line = "run 'm=[1, 2]' 'p_max_dbm=range(1,5)' out=it's 'my study.yaml'"
    assert without_single_quotes(line.split()) == [
        *("run", "m=[1, 2]", "p_max_dbm=range(1,5)", "out=it's", "my study.yaml")
    ]
    assert without_single_quotes(["'tis", "m=1"]) == ["'tis", "m=1"]
