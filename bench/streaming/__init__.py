"""Benchmarks of data that are not in one array."""
