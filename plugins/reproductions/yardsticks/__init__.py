"""Scores that others published, computed again through `benchbed.run`. They check the host too."""
