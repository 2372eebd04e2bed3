"""The compiled part. Only these modules import Numba, and they are imported on first use."""
