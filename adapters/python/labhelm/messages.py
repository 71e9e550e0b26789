"""What requests and replies are made of, over a socket or not."""

import numbers
from collections.abc import Mapping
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


class Pair(list[Any]):
    """A tuple of two, on its way to a request."""


def pair_warnings(values: Mapping[str, Any], outputs: Message | None = None) -> dict[str, str]:
    """By output. Other optimisers take (71.2, 0.5) for a value and its error, and here it is two replicates."""
    found = {}
    for name, given in values.items():
        if not isinstance(given, (tuple, Pair)) or len(given) != 2:
            continue
        first, second = (one.tolist() if hasattr(one, "tolist") else one for one in given)
        real = all(isinstance(one, numbers.Real) and not isinstance(one, bool) for one in (first, second))
        if real and not (outputs or {}).get(name, {}).get("binary"):
            found[name] = (
                f"{name} = ({first}, {second}) is taken as two replicates. For a value and its error, write "
                f'{{"value": {first}, "sd": {second}}}; for replicates, write [{first}, {second}]'
            )
    return found


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays, as Python's."""
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"{value!r} cannot be sent to the controller")
