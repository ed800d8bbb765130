"""Timing estimators on this machine, and comparing timing files."""
