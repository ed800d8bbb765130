"""Step 4: whether what was read makes sense."""
