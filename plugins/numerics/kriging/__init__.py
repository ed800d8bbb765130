"""numerics/kriging."""
