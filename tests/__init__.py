"""The tests, in one folder for each layer of the package."""
