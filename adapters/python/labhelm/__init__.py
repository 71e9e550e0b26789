"""Adapters and operator calls for the labhelm experiment controller."""

from .adapter import Failure, Run, main, serve
from .client import Client
from .connection import Refused, Unreachable

__all__ = ["Client", "Failure", "Refused", "Run", "Unreachable", "main", "serve"]
