"""Rows in memory, sources of batches, Parquet files and Dask collections, behind one interface.

Each is a `Source`, which applies a function to every batch and adds up the results. A survey of
the rows is one such sum, and each pass that the core's solvers ask for is another.
"""
