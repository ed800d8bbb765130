"""shepard."""
