"""ordinary_kriging."""
