"""cloud_simulator."""
