"""A fitted model as plain data, and its linear predictor."""

from .model import Iterate, Model, count_slopes, unpack
from .setup import Setup

__all__ = ["Iterate", "Model", "Setup", "count_slopes", "unpack"]
