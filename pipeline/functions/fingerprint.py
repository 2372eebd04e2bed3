"""Compute a digest of a function's code that ignores comments, docstrings and layout."""

import ast
import contextlib
import functools
import hashlib
import inspect
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from pipeline.functions.snapshot import in_library


def fingerprint(function: Callable[..., Any]) -> str:
    """Return a digest of a callable's code, by which a later run notices an edit.

    It covers a function and those that it wraps, or all methods of a callable object. It does not
    cover other functions that these call by their global names.
    """
    digests = sorted({_digest(each, each.__code__) for each in _functions(function, set())})
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def _functions(found: Any, seen: set[int]) -> Iterator[FunctionType]:
    """Yield the Python functions that a callable consists of.

    Decorators, partials, closures and an object's methods are followed. A function of an installed
    library is left out, unless it is the callable itself. `seen` holds the ids already visited.
    """
    if id(found) in seen:
        return
    seen.add(id(found))
    inner = [getattr(found, name, None) for name in ("__wrapped__", "__func__")]
    if isinstance(found, functools.partial):
        inner.append(found.func)
    elif isinstance(found, FunctionType):
        if len(seen) == 1 or not in_library(found.__code__.co_filename):
            yield found
        if not hasattr(found, "__wrapped__"):  # a decorator may hold the function in its closure
            inner += (v for v in _closure(found) if isinstance(v, FunctionType))
    elif not any(inner):
        methods = (value for cls in type(found).__mro__ for value in vars(cls).values())
        inner += (value for value in methods if isinstance(value, FunctionType))
    for each in filter(callable, inner):
        yield from _functions(each, seen)


def _closure(function: FunctionType) -> Iterator[Any]:
    """Yield the values that a function has captured from the functions around it."""
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            yield cell.cell_contents


@functools.lru_cache(maxsize=256)
def _digest(function: FunctionType, code: CodeType) -> str:
    """Return one function's digest. It is cached, as the file may change while this code runs."""
    try:
        text = _normalised(inspect.getsource(code)) if _is_current(code) else None
    except (OSError, TypeError, SyntaxError, ValueError):
        text = None
    text = text or repr(_instructions(code))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()


def _normalised(source: str) -> str:
    """Return the source without its comments, docstrings and layout."""
    is_indented = source[:1].isspace()
    tree: Any = ast.parse(f"if 1:\n{source}").body[0] if is_indented else ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return "\n".join(map(ast.unparse, tree.body))


def _is_current(code: CodeType) -> bool:
    """Return whether a code object still matches its file. Without a file, return True."""
    with contextlib.suppress(OSError):
        source = Path(code.co_filename).read_bytes()
        return code in _code_objects(compile(source, code.co_filename, "exec", dont_inherit=True))
    return True


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object, and those of all the functions that are defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _instructions(code: CodeType) -> list[Any]:
    """Return the bytecode of a function that has no source. It depends on Python's version."""
    return [
        (each.co_code, each.co_names, [c for c in each.co_consts if not isinstance(c, CodeType)])
        for each in _code_objects(code)
    ]
