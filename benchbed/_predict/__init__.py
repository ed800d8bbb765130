"""Applying one estimator to a user's files."""
