"""Validation of what callers pass."""
