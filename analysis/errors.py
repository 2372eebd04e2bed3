class AnalysisError(ValueError):
    """A request that the data cannot answer. The message gives the cause and the fix."""
