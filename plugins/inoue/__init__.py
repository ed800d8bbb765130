"""inoue."""
