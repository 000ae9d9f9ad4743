"""Seeded problems and their right answers, for the tests and the stress script."""
