"""slsfast beside other libraries, each in its own process and at the same accuracy."""
