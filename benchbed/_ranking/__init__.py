"""From stored results to scores, intervals and ranks."""
