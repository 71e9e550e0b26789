"""Which Planner of this process has a state folder open, and the small files that Planners keep there."""

import json
import os
import weakref
from typing import Any

from .messages import BadInput, Message

_holders: "weakref.WeakValueDictionary[tuple[int, int, int], Any]" = weakref.WeakValueDictionary()


def _identity(folder: str) -> tuple[int, int, int]:
    """A folder may have several names, and a forked child does not hold what its parent does."""
    status = os.stat(folder)
    return os.getpid(), status.st_dev, status.st_ino


def note(folder: str, planner: object) -> None:
    _holders[_identity(folder)] = planner


def holder(folder: str) -> Any:
    """The Planner that last opened it here, or None."""
    return _holders.get(_identity(folder))


def is_in_use(error: BadInput) -> bool:
    return " is in use: " in error.message


def in_use(folder: str, here: bool) -> BadInput:
    if here:
        remedy = "a Planner of this program has it in a `with` block: leave that block, or close() it, first"
    else:
        remedy = (
            "another controller is already running on it, or a Planner in another program. Stop that "
            "`labhelm run`, or close() that Planner, or shut down its notebook's kernel"
        )
    return BadInput("bad_request", f"the state folder {folder} is in use: {remedy}")


def load(folder: str | None, name: str) -> Message:
    """Empty if there is no folder, or no such file that can be read."""
    if not folder:
        return {}
    try:
        with open(os.path.join(folder, name), encoding="utf-8") as file:
            return dict(json.load(file))
    except (FileNotFoundError, ValueError):
        return {}


def save(folder: str, name: str, content: Message) -> None:
    path = os.path.join(folder, name)
    with open(f"{path}.new", "w", encoding="utf-8") as draft:
        json.dump(content, draft)
        draft.flush()
        os.fsync(draft.fileno())
    os.replace(f"{path}.new", path)
