from pipeline.errors import InputError


class AnalysisError(InputError):
    """A request that the data cannot answer. The message gives the cause and the fix."""
