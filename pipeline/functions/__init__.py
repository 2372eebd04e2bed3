"""Find a user's functions, send them to the workers, and notice when their code has changed."""

from pipeline.functions.finding import Functions
from pipeline.functions.function import (
    CHANNEL_ARGUMENTS,
    SCHEME_ARGUMENTS,
    UserFunction,
    user_traceback,
)
from pipeline.functions.options import (
    CHANNEL_STREAM,
    ERROR_VARIANCE,
    SCHEME_STREAM,
    check_given,
    checked_option,
    generator,
    generator_text,
)
from pipeline.functions.traits import scheme, traits_of

__all__ = [
    "CHANNEL_ARGUMENTS",
    "CHANNEL_STREAM",
    "ERROR_VARIANCE",
    "SCHEME_ARGUMENTS",
    "SCHEME_STREAM",
    "Functions",
    "UserFunction",
    "check_given",
    "checked_option",
    "generator",
    "generator_text",
    "scheme",
    "traits_of",
    "user_traceback",
]
