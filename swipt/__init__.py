"""Provably optimal power allocation for OFDM links that carry data and power."""
