"""Read a YAML file in UTF-8 or UTF-16, and refuse one that is too large."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from pipeline.errors import InputError
from pipeline.values import Unquoted

MAX_BYTES = 10_000_000
MAX_FILE_VALUES = 300_000
"""The most values that a file may hold once its aliases and ranges are expanded."""
MAX_DEPTH = 50

_OCTAL_OR_BASE_60 = re.compile(r"[-+]?0[\d_]+|.*:.*")
_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(null|bool|int|float|str|seq|map)")
_PACKAGE_HEADER = re.compile(
    r"(?:[ \t]*(?:(?:#|---|%).*|\r)?\n)*?[ \t]*(?:--- *)?#\s*@package +(\S+)"
)


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """A YAML loader that keeps 1:20, 010 and dates as text.

    YAML 1.1 would read the first two as 80 and 8. This loader also refuses a key that is set twice,
    of which PyYAML would silently keep the last.
    """

    def construct_object(self, node: Any, deep: bool = False) -> Any:
        if isinstance(node, yaml.MappingNode):
            seen = set()
            for name in (str(key.value) for key, _ in node.value):
                if name in seen:
                    raise yaml.MarkedYAMLError(None, None, f"{name} is set twice", node.start_mark)
                seen.add(name)
            for key, value in node.value:
                if key.value == "scheme" and isinstance(value, yaml.MappingNode):
                    _read_keys_as_text(value)
        if isinstance(node, yaml.ScalarNode) and not node.style:
            is_text = node.tag.endswith((":str", ":timestamp"))
            if is_text or _OCTAL_OR_BASE_60.fullmatch(node.value):
                return Unquoted(node.value)
        if not _PLAIN_TAG.fullmatch(node.tag):
            raise yaml.MarkedYAMLError(None, None, f"no setting is a {node.tag}", node.start_mark)
        return super().construct_object(node, deep)


def _read_keys_as_text(mapping: yaml.MappingNode) -> None:
    """Mark a mapping's keys as quoted text, so that a scheme may be called 1.0, null or on."""
    for key, _ in mapping.value:
        if isinstance(key, yaml.ScalarNode) and not key.tag.endswith(":merge"):
            key.tag, key.style = "tag:yaml.org,2002:str", "'"


# YAML 1.1 reads 20e6 as text, because it asks for a point and a signed exponent.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?\d+(_\d+)*(\.[\d_]*)?[eE][-+]?\d+$"),
    list("-+0123456789"),
)


def read_yaml(file: Path) -> tuple[dict[Any, Any], str | None]:
    """Return a file's content, and the package that a `# @package` comment at its top names.

    Raises:
        InputError: The file cannot be read, is not a YAML mapping, or is past a limit.
    """
    try:
        with file.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(
                f"{file} is larger than {MAX_BYTES // 10**6} MB, the limit for settings. "
                "Write long lists as range(START,STOP,STEP)."
            )
        text = content.decode(json.detect_encoding(content))
        _check_expanded_size(file, text)
        tree = yaml.load(text, _Loader)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{file} is not UTF-8 or UTF-16. Save it as UTF-8.") from None
    except yaml.YAMLError as error:
        reason = " ".join(re.sub(r'in "<[\w ]+>",', "at", str(error)).split())
        hint = " Indent with plain spaces." if re.search(r"(?m)^ *[\t\xa0]", text) else ""
        raise InputError(f"{file} is not valid YAML: {reason}.{hint}") from None
    if not isinstance(tree, dict | None):
        raise InputError(f"{file} should hold lines of the form KEY: VALUE, with that space.")
    header = _PACKAGE_HEADER.match(text)
    return tree or {}, header[1] if header else None


def _check_expanded_size(file: Path, text: str) -> None:
    """Refuse a file that is too large with its aliases expanded, without expanding them."""
    total = 0
    sizes: dict[str, int] = {}  # by anchor
    unclosed: list[tuple[str, int]] = []  # each open list or mapping: its anchor, and the total
    for event in yaml.parse(text, _Loader):
        anchor = getattr(event, "anchor", None) or ""
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append((anchor, total))
            sizes[anchor] = MAX_FILE_VALUES  # an alias inside its own anchor has no end
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = unclosed.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.ScalarEvent):
            sizes[anchor] = 1 + len(event.value) // 100  # long text counts as several values
            total += sizes[anchor]
        elif isinstance(event, yaml.AliasEvent):
            total += sizes.get(anchor, 0)
        if total > MAX_FILE_VALUES or len(unclosed) > MAX_DEPTH:
            raise InputError(
                f"{file} is past the limit of {MAX_FILE_VALUES:,} values or {MAX_DEPTH} levels, "
                "with its aliases expanded. Use fewer, or split it into several studies."
            )
