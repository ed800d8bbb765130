"""The claims of García Martín et al. (2024)."""
