"""Turn overrides and study files into checked settings. Only this package knows Hydra."""
