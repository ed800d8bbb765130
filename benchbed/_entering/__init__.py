"""Ranks a newcomer among entries that were computed before, and lets entries from elsewhere join."""
