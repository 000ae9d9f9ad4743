"""What can be read from a model: standard errors, tests, tables, residuals, summaries and SQL."""
