r"""Find the TeX mathematics in a name, such as "Fixed $\rho$", for figures and tables."""

import re
import textwrap

# A pair of $ signs is mathematics if no space follows the first or precedes the second, or if TeX's
# own signs stand between them. So "$5 or $6" is plain text.
_FORMULA = re.compile(
    r"(?<!\\)\$(?:(?!\s)(?:\\.|[^$\\])+(?<!\s)|(?=[^$]*[\\^_=])(?:\\.|[^$\\])+)\$"
)


def text_and_formulas(text: str) -> list[tuple[str, bool]]:
    r"""Return the pieces of a text in order, each with whether it is a formula.

    A formula comes without its $ signs, and with any %, # or & escaped. Elsewhere, \$ becomes $.

    >>> text_and_formulas("$5 at $x_1$")
    [('$5 at ', False), ('x_1', True)]
    """
    pieces = re.split(f"({_FORMULA.pattern})", text)
    return [
        (re.sub(r"(?<!\\)[%#&]", r"\\\g<0>", piece[1:-1]), True)
        if index % 2
        else (piece.replace(r"\$", "$"), False)
        for index, piece in enumerate(pieces)
        if piece
    ]


def has_formula(text: str) -> bool:
    """Return whether a text holds any mathematics."""
    return bool(_FORMULA.search(text))


def wrapped(text: str, characters: int, most: int | None = None, cut: bool = False) -> list[str]:
    """Return a text broken into lines, without a break inside a formula.

    Args:
        text: The text. A NUL in it is a space at which no line may end.
        characters: The greatest length of a line.
        most: The greatest number of lines, or None for no limit. The last line ends
            in "…" if text is left out.
        cut: Whether a word that is longer than a line is broken, in a text with no formula.
    """
    is_plain = not has_formula(text)
    lines = textwrap.wrap(
        _FORMULA.sub(lambda found: re.sub(r"\s", "\0", found[0]), text),
        characters,
        max_lines=most,
        placeholder=" …",
        break_long_words=cut and is_plain,
        break_on_hyphens=is_plain,
    )
    return [line.replace("\0", " ") for line in lines]
