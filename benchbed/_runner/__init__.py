"""Running cells in isolation and storing their results."""
