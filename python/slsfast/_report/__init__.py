"""What can be read from a model: standard errors, residuals and summaries."""
