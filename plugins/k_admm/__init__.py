"""k_admm."""
