"""What requests and replies are made of, over a socket or not."""

from typing import Any

Message = dict[str, Any]


class Refused(Exception):
    """A request was refused, and changed nothing."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{code}: {message}")
        self.code, self.message = code, message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.message)


class BadInput(Refused, ValueError):
    """A Planner refused what it was given, and changed nothing."""

    def __str__(self) -> str:
        return self.message


class Unreachable(TimeoutError):
    """No reply came in time."""


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} cannot be sent to the controller")
