"""Awkward problems, a careful reference, and a count of the wrong answers to them."""
