"""Recognise the usual mistakes in a command or a study, and say what to write instead."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pipeline import ROOT
from pipeline.commands import quote
from pipeline.errors import InputError, setting
from pipeline.values import NUMBER, RANGE_ADVICE, range_for

_LOCAL_LAUNCHER = re.compile(
    r"basic|joblib|ray|submitit_local|.*\.(Basic|Joblib|Local|Ray)Launcher"
)
_OPTION_FOR_A_FILE = {"channel": "file", "harvester": "table"}


def refuse_foreign_notation(key: str, text: str) -> None:
    """Raise `InputError` if unquoted text looks like numbers in a notation that swipt lacks.

    Examples are MATLAB's 0:5:40, NumPy's linspace(0,1,5), 1 2 3 and 010.
    """
    inner = text.strip("[]() ")
    if call := range_for(inner):
        fix = f"{key}={call}"
        why = f"Write {quote(fix)}: a range has START,STOP,STEP, and excludes STOP."
    elif re.fullmatch(r"[-+]?0[\d_]+", inner):
        why = "Write numbers without leading zeros, and without commas between thousands."
    elif re.fullmatch(rf"{NUMBER}([\s,;]+{NUMBER})+", inner):
        fix = f"{key}=[{','.join(re.findall(NUMBER, inner))}]"
        why = f"For several numbers write {quote(fix)}. Decimals take a point."
    elif re.match(r"((np|numpy)\.)?(arange|linspace|logspace|range)\(", inner):
        why = f"{RANGE_ADVICE} In a YAML list in brackets, quote a range."
    else:
        return
    raise InputError(f"{key}={text} is not valid. {why}")


def not_a_setting(arguments: Sequence[str], at: int, flags: Sequence[str]) -> InputError:
    """Return the error for `arguments[at]`, which is no flag, study file or KEY=VALUE.

    Most often, spaces have cut a setting into pieces, and the advice joins them again.
    """
    word, before = arguments[at], arguments[at - 1] if at else ""
    pieces = [word]
    for later in arguments[at + 1 :]:
        if re.match(r"[+~]*[\w./@]+=|-[-a-z]", later):
            break
        pieces.append(later)
    continues_value = before.endswith(("=", ",")) or before.count("[") > before.count("]")
    if "=" in before and (continues_value or re.fullmatch(rf"{NUMBER},?|,.*", word)):
        pieces.insert(0, before)
    typed = " ".join(pieces)
    found = re.fullmatch(r"([\w.]+)(?:\s*=\s*|:\s*|\s+)(\S.*)", typed)
    if not found or (word == pieces[0] and word in _built_in_options()):
        meant = _closest(word, _built_in_options()) or _likely_flag(word, flags)
        fix = "Write KEY=VALUE, with no spaces unless it is quoted."
        fix = f"Did you mean {meant}?" if meant else fix
        return InputError(f"{word} is not a setting or a study's .yaml file. {fix}")
    key, value = found.groups()
    if key.endswith(".py"):
        key, value = "scheme", typed
    value = re.sub(r"(?<=[\[(])\s+|\s+(?=[\])])", "", value)
    value = re.sub(r"\s*,\s*|\s+", ",", value)
    return InputError(
        f"`{typed}` is not a setting. Write KEY=VALUE with no spaces: " + quote(f"{key}={value}")
    )


def _built_in_options() -> dict[str, str]:
    """Return GROUP=OPTION for each built-in option, by the option's name."""
    files = sorted(ROOT.glob("conf/*/*.yaml"))
    return {file.stem: f"{file.parent.name}={file.stem}" for file in files}


def _closest(word: str, meanings: Mapping[str, str]) -> str | None:
    """Return the value in `meanings` whose key is closest to the word, or None if none is close."""
    close = difflib.get_close_matches(word.lower(), meanings, n=1, cutoff=0.8)
    return meanings[close[0]] if close else None


def _likely_flag(word: str, flags: Sequence[str]) -> str | None:
    """Return the flag that a word misspells, or else the only one that it abbreviates."""
    bare, known = re.sub(r"[\W_]", "", word), {flag.replace("-", ""): flag for flag in flags}
    begun = [flag for name, flag in known.items() if len(bare) > 2 and name.startswith(bare)]
    return _closest(bare, known) or (begun[0] if len(begun) == 1 else None)


def not_a_flag(arguments: Sequence[str], at: int, flags: Sequence[str]) -> InputError:
    """Return the error for `arguments[at]`, which starts with a dash but is none of the flags."""
    flag, _, value = arguments[at].partition("=")
    value = value or next((a for a in arguments[at + 1 : at + 2] if not re.match("--|.*=", a)), "")
    key = flag.lstrip("-").replace("-", "_")
    if re.fullmatch(r"o|(out|output|results?)(_?(dir|folder))?", key):
        key = "out"
    elif key in ("workers", "jobs", "j", "cores"):
        key = "engine.workers"
    if key in ("config", "study", "file", "f") and value.endswith((".yaml", ".yml")):
        fix = f"A study's file needs none: swipt run {quote(value)}"
    elif flag in flags:
        return InputError(f"{flag} takes no value, and belongs to the command `swipt run` alone.")
    elif meant := _likely_flag(flag, flags):
        fix = f"Did you mean {meant}?"
    else:
        override = f"{key}={value}" if value else "KEY=VALUE"
        fix = f"Settings take no dashes: write {quote(override)}"
    return InputError(f"There is no flag {flag}. {fix}\n`swipt run --help` lists the flags.")


def not_an_option(group: str, name: str, options: Sequence[str]) -> InputError:
    """Return the error for a name that is none of a group's options."""
    guess = ""
    if close := difflib.get_close_matches(name.lower(), options, n=1):
        guess = f"Did you mean {setting(group, close[0])}? "
    if group == "channel" and ".py:" in name:
        guess = f"For your own function, write channel=function channel.function={name}. "
    elif group in _OPTION_FOR_A_FILE and re.search(r"\.\w+$", name):
        guess = f"For a file, write {group}={_OPTION_FOR_A_FILE[group]} {group}.path={name}. "
    elif group == "study" and not close:
        guess = "Run your own as `swipt run FILE.yaml`. "
    return InputError(
        f"There is no {group}={name}. {guess}Available options: {', '.join(options)}."
    )


def refuse_axes(settings: Mapping[str, Any]) -> None:
    """Raise `InputError` if `seed`, `realizations`, `precision` or `out` has several values."""
    fixes = {
        "seed": "a dataset has one seed. Its realizations are independent already, so raise "
        "realizations for more of them, or make one run for each seed, with its own out",
        "realizations": "give one integer. A later run can raise it, and keeps the stored rows",
        "precision": "give one number. A later run can lower it, and keeps the stored rows",
        "out": "all points of a run go to one dataset",
    }
    for key, fix in fixes.items():
        if isinstance(values := settings.get(key), list):
            typed = ",".join(map(str, values[:5])) + (",…" if len(values) > 5 else "")
            raise InputError(f"{key}={typed} cannot be an axis: {fix}.")


def replaced_comparison(group: str, swept: Sequence[Any], chosen: Sequence[str]) -> list[str]:
    """Return a warning if the command line replaces the options that a study compares.

    Args:
        group: A config group, such as "harvester".
        swept: The options that the study sweeps. The others are compared with the first.
        chosen: The options that the command line gives instead.

    Returns:
        A list of one warning. It is empty if the study compares nothing, or if the command keeps
        the study's first option and at least one other.
    """
    names = [str(name) for name in swept]
    if len(names) < 2 or (len(chosen) > 1 and names[0] in chosen):
        return []
    both = ",".join(dict.fromkeys([names[0], *chosen]))
    return [
        f"{group}={','.join(chosen)} replaces the study's {group}={','.join(names)}, so its "
        f"comparison is not made. To get it, {'give' if ',' in both else 'drop'} {group}={both}."
    ]


def check_hydra_settings(
    hydra: Mapping[str, Any], overrides: Sequence[str], has_out: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the notes and the warnings about Hydra's settings that a run ignores.

    Args:
        hydra: The composed settings below the key `hydra`.
        overrides: The overrides as they were typed.
        has_out: Whether the command sets `out`.

    Raises:
        InputError: Ignoring the sweeper or the launcher would do other work than the user expects.
    """
    sweeper, launcher = (str(hydra[key].get("_target_")) for key in ("sweeper", "launcher"))
    if not re.fullmatch(r"basic|swipt|.*\.BasicSweeper", sweeper):
        raise InputError(
            f"The sweeper {sweeper} cannot be used: swipt solves every point of a sweep, as "
            "one plan. Drop it, and give the values as lists."
        )
    ray_address = ((hydra["launcher"].get("ray") or {}).get("init") or {}).get("address")
    if ray_address or not _LOCAL_LAUNCHER.fullmatch(launcher):
        raise InputError(
            f"The launcher {launcher} cannot be used: swipt launches no Hydra jobs, so all "
            "would run on this machine. Drop it, and start a Ray cluster or submit `swipt run` "
            "itself as the job. docs/cluster.md has recipes, for Slurm too."
        )
    typed, notes, warnings = " ".join(overrides), [], []
    if hydra["callbacks"]:
        warnings.append("hydra.callbacks has no effect: swipt launches no Hydra jobs.")
    if (folder := re.search(r"hydra\.(run|sweep)\.dir", typed)) and not has_out:
        warnings.append(f"{folder[0]} has no effect: name the results' folder with out=.")
    if launcher != "basic" or re.search(r"hydra[/.]launcher", typed):
        notes.append(
            f"The launcher {launcher} is not needed and is ignored: a run uses all cores of this "
            "machine, or as many as engine.workers allows."
        )
    return tuple(notes), tuple(warnings)
