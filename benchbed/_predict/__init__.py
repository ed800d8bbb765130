"""Applies one estimator to a dataset, and writes its maps and forecasts."""
