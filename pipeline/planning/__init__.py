"""Overrides → checked settings → a plan of named points."""
