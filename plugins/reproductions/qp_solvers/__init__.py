"""K-ADMM against general QP solvers."""
