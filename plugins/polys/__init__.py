"""polys."""
