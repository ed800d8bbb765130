"""Finding, checking and fingerprinting plugins."""
