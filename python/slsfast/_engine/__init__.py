"""Runs the core on a source of rows: options, preparation, progress, results and warnings."""
