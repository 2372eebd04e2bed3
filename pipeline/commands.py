"""Write command lines that can be pasted into a POSIX shell or cmd.exe, and read them back."""

import json
import os
import re
import shlex
import sys
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

MAX_VALUES = 100_000
"""The most values that one list may hold. It equals the limit on a plan's points."""

_NEEDS_NO_QUOTES = re.compile(r"[\w@+=:,./-]+", re.ASCII)
_SPECIAL_IN_DOUBLE_QUOTES = re.compile(r'["$`!\n]|\\(\\|$)')
# Other text needs quotes, since it could be read as a constant, a number, a range or a list.
_PLAIN_TEXT = re.compile(r"(?!(null|true|false|-?inf|-?nan|[-\d_.:e]+)$)[\w./:-]+", re.ASCII | re.I)
_WORD = re.compile(r""""((?:[^"]|"")*)"(?!\S)|((?:'[^']*'|"[^"]*"|\S)+)""")


def quote(word: str) -> str:
    """Return the word as it must be typed in a shell.

    Double quotes are preferred, because cmd.exe knows no others. A word that a POSIX shell would
    change inside double quotes is quoted for the system that this program runs on.

    >>> print(quote("seed=1"), quote("m=[1,2]"))
    seed=1 "m=[1,2]"
    """
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if sys.platform != "win32" and _SPECIAL_IN_DOUBLE_QUOTES.search(word):
        return shlex.quote(word)
    # On Windows a backslash is special only before a double quote.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def override(key: str, value: object) -> str:
    """Return the override KEY=VALUE that sets a Python value, quoted for a shell if need be."""
    return quote(f"{key}={value_text(value)}")


def join(words: Iterable[object]) -> str:
    """Return the words as one command line, with quotes around those that need them."""
    return " ".join(quote(str(word)) for word in words)


def split(command: str) -> list[str]:
    """Return the words of a command line that `join` or `shlex.join` wrote on any system."""
    words = []
    for double_quoted, other in _WORD.findall(command):
        text = re.sub(r'(\\+)\1(?="|$)', r"\1", double_quoted).replace('""', '"')
        words += shlex.split(other) if other else [text]
    return words


def amended(command: str, *added: str, without: Collection[str] = ()) -> str:
    """Return a command line with some settings removed and other words appended.

    Args:
        command: A command line that `join` wrote.
        added: The words to append.
        without: The keys of the settings to remove. A group stands for its keys too.

    >>> amended("swipt run engines.yaml engine.workers=2", "engine=local", without=["engine"])
    'swipt run engines.yaml engine=local'
    """
    prefixes = tuple(key + end for key in without for end in "=.")
    kept = [w for w in split(command) if "=" not in w or not w.lstrip("+").startswith(prefixes)]
    return join([*kept, *added])


def without_single_quotes(arguments: Iterable[str]) -> list[str]:
    """Return the arguments from cmd.exe as a POSIX shell would have passed them.

    cmd.exe keeps single quotes, and splits the text between them at its spaces.

    >>> without_single_quotes(["'m=[1,2]'", "'title=My", "link'", "options.k='1'"])
    ['m=[1,2]', 'title=My link', "options.k='1'"]
    """
    line = "".join(f"{argument}\0" for argument in arguments)  # no argument can hold a NUL
    words = re.findall(r"'(.*?)'\0|(.*?)\0", line, re.DOTALL)
    return [quoted.replace("\0", " ") or plain for quoted, plain in words]


def value_text(value: Any) -> str:
    """Return a Python value as the VALUE of KEY=VALUE. `pipeline.values.parse` reads it back.

    Raises:
        ValueError: No setting takes such a value. The message continues a sentence that begins
            with the setting's key.

    >>> print(value_text([1, None, "tgn", "1", "a,b"]))
    [1,null,tgn,'1','a,b']
    """
    if hasattr(value, "__array__"):
        value = value.__array__().tolist()
    match value:
        case None | bool():
            return json.dumps(value)
        case Integral():
            return str(int(value))
        case Real() | Decimal():
            return repr(float(value))
        case str() | os.PathLike():
            text = str(os.fspath(value))
            return text if _PLAIN_TEXT.fullmatch(text) else quoted_value(text)
        case Sequence() if len(value) > MAX_VALUES:
            raise ValueError(f"has more than {MAX_VALUES:,} values, a plan's limit.")
        case Sequence() if not isinstance(value, bytes):
            return f"[{','.join(map(value_text, value))}]"
    raise ValueError(
        f"cannot be a {type(value).__name__}. Give a number, text, None, a list of those, "
        "or for a group a dict of its settings."
    )


def quoted_value(text: str) -> str:
    """Return the text in single quotes, escaped for Hydra's overrides and not for a shell."""
    return "'" + re.sub(r"(\\+)(?='|\Z)", r"\1\1", text).replace("'", r"\'") + "'"
