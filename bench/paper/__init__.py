"""The experiments of Erdogdu, Bayati and Dicker, "Scalable Approximations for Generalized Linear
Problems", repeated on slsfast's solvers."""
