"""A simulated Gaussian field that drifts and decays, with a known covariance."""
