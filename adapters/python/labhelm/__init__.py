"""A planner of experiments, and adapters and operator calls for the labhelm controller."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .adapter import Failure, Run, main, serve
    from .client import Client
    from .messages import BadInput, Refused, Unreachable
    from .planner import Planner

__version__ = "0.3.0"
__all__ = ["BadInput", "Client", "Failure", "Planner", "Refused", "Run", "Unreachable", "main", "serve"]

_HOMES = {
    "adapter": ("Failure", "Run", "main", "serve"),
    "client": ("Client",),
    "messages": ("BadInput", "Refused", "Unreachable"),
    "planner": ("Planner",),
}

# A planner should not wait for ZeroMQ to load. Type checkers must still catch a misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f".{home}", __name__), name)
        if name in ("adapter", "client", "connection", "heart", "spool"):
            return importlib.import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
