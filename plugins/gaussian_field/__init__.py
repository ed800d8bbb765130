"""gaussian_field."""
