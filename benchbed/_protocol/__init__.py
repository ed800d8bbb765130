"""From a scenario file and a dataset to the work that every estimator is given."""
