"""Prepare a text for Matplotlib: mark up its mathematics, measure it, and make it fit a width.

Widths are in inches. A `size` is the name of one of Matplotlib's settings, such as "font.size".
"""

import re
from typing import Any

import matplotlib as mpl
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from analysis.errors import AnalysisError
from analysis.mathematics import has_formula, text_and_formulas, wrapped


def typeset(text: str) -> str:
    """Return a text marked up so that Matplotlib typesets its formulas, and prints other $ signs.

    A line with a formula that Matplotlib cannot typeset is shown as it was typed, so that a
    scheme's name never makes a figure fail.
    """
    return "\n".join(
        _marked_up(line) if _can_typeset(_marked_up(line)) else line.replace("$", r"\$")
        for line in text.split("\n")
    )


def check_mathematics(text: str, is_name: bool = False) -> None:
    """Raise an `AnalysisError` if Matplotlib cannot typeset the mathematics in a text.

    With `is_name`, the text is first marked up as `typeset` does it, which is how the label of a
    value is drawn. Otherwise it is checked as it stands, which is how a title is drawn.
    """
    if not _can_typeset(_marked_up(text) if is_name else text):
        raise AnalysisError(
            f"Matplotlib cannot set the mathematics in “{text}”. Mend what stands between the "
            "$ signs, or write \\$ for the sign itself."
        )


def font(size: Any) -> FontProperties:
    """Return the current font at a size."""
    return FontProperties(size=mpl.rcParams[size])


def width_of(text: str, size: str) -> float:
    """Return the width of a text's longest line."""
    measure = text_to_path.get_text_width_height_descent
    lines = typeset(text).split("\n")
    return max(measure(line, font(size), mpl.cbook.is_math_text(line))[0] for line in lines) / 72


def wrap(text: str, width: float, size: str, most: int) -> str:
    """Break a text into at most `most` lines. A number stays with its name and its unit."""
    text = " ".join(text.split())
    if not text or (whole := width_of(text, size)) <= width:
        return text
    characters = max(int(width / whole * len(text) * 0.95), 4)
    glued = re.sub(r" (?=[−\d][\d.]* )|(?<=\d) ", "\0", text)
    words = (word.replace("\0", " ") if len(word) > characters else word for word in glued.split())
    return "\n".join(wrapped(" ".join(words), characters, most, cut=True))


def fit(text: str, width: float, size: str) -> str:
    """Return a legend's text on up to three lines of a given width.

    A word that is too long loses its middle, because such words are paths, whose ends differ.
    """
    words = text.split()
    for index, word in enumerate(words if not has_formula(text) else ()):
        short = word
        while len(short) > 9 and width_of(short, size) > 0.9 * width:
            half = len(short) * 4 // 9
            short = f"{short[:half]}…{short[-half:]}"
        words[index] = short
    return wrap(" ".join(words), width, size, most=3)


def _marked_up(text: str) -> str:
    """Return a text with $ signs around its formulas, and with every other $ escaped."""
    return "".join(
        "$" + piece.replace(r"\&", "&") + "$" if is_formula else piece.replace("$", r"\$")
        for piece, is_formula in text_and_formulas(text)
    )


def _can_typeset(text: str) -> bool:
    """Return whether Matplotlib understands all mathematics in a text."""
    try:
        if mpl.cbook.is_math_text(text):
            text_to_path.get_text_width_height_descent(text, FontProperties(), ismath=True)
    except ValueError:
        return False
    return True
