"""Stored rows → means, intervals and paired differences."""
