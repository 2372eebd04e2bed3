"""Turn checked settings into a plan: the sweeps that a dataset records, and their cases."""
