"""The error that the analysis raises for a request that it cannot answer."""

from pipeline.errors import InputError


class AnalysisError(InputError):
    """A request that the data cannot answer. The message gives the cause and the fix."""
