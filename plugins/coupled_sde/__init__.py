"""coupled_sde."""
