"""The public functions, and their `Fit` and `Path`. Only this layer knows all the others."""
