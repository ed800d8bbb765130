"""Where readings come from: `simulated` sources, `measured` sources, and users' `own_data`."""
