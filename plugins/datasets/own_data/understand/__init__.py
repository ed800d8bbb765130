"""Step 3: from tables and variables to sites and series on one time grid."""
