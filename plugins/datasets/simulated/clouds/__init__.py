"""Cumulus shadows over a solar field, after García Martín et al. 2024, §3.1."""
