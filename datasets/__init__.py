"""Scenario and suite definitions, and the manifest of real measurement files."""
