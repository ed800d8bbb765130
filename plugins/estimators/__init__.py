"""One package for each method. None imports another; what they share is in `numerics`."""
