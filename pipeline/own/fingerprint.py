"""A digest of a function's code that ignores comments, docstrings and layout."""

import ast
import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any


@functools.lru_cache(maxsize=256)
def _digest(target: Any) -> str:
    """Remembered, as the file may be edited while this function lives on."""
    code = getattr(target, "__code__", None)
    try:
        text = _normalised(inspect.getsource(target)) if not code or _is_current(code) else None
    except (OSError, TypeError, SyntaxError, ValueError):
        text = None
    text = text or repr(_instructions(code) if code else target.__qualname__)
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def fingerprint(function: Callable[..., Any]) -> str:
    """Of the function inside any wrappers, or of a callable object's class."""
    function = inspect.unwrap(function)
    if isinstance(function, functools.partial):
        return fingerprint(function.func)
    function = getattr(function, "__func__", function)
    target: Any = function if inspect.isfunction(function) else type(function)
    return _digest(target)


def _normalised(source: str) -> str:
    is_indented = source[:1].isspace()
    tree: Any = ast.parse(f"if 1:\n{source}").body[0] if is_indented else ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return "\n".join(map(ast.unparse, tree.body))


def _is_current(code: CodeType) -> bool:
    """Whether the file still says what is running. A notebook's cells are no files, and stay."""
    with contextlib.suppress(OSError):
        source = Path(code.co_filename).read_bytes()
        return code in _nested(compile(source, code.co_filename, "exec", dont_inherit=True))
    return True


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _instructions(code: CodeType) -> list[Any]:
    """Where there is no source. This depends on the version of Python too."""
    return [
        (each.co_code, each.co_names, [c for c in each.co_consts if not isinstance(c, CodeType)])
        for each in _nested(code)
    ]
