"""What the methods that learn from a record share: a standard form of it, a map, and predictors."""
