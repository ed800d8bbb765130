"""The published entries' summed losses, installed as `benchbed_totals` for `benchbed enter`."""
