"""Prints, as JSON, what the labhelm package on PYTHONPATH offers to programs."""

import inspect
import json

import labhelm

MODULES = ("adapter", "client", "connection", "heart", "spool")


def of_callable(function):
    """`offers` may only grow, and `requires` only shrink."""
    offers, requires = [], []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        name, kind = parameter.name, parameter.kind
        if kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            offers.append(f"{kind.description} arguments")
            continue
        if kind != parameter.KEYWORD_ONLY:
            offers.append(f"{name} in place {place}")
        if kind != parameter.POSITIONAL_ONLY:
            offers.append(f"{name} by name")
        if parameter.default is parameter.empty:
            requires.append(name)
        else:
            offers.append(f"{name} = {parameter.default!r}")
    return {"offers": offers, "requires": requires}


def of_class(name, kind):
    bases = [f"is a {base.__name__}" for base in kind.__mro__[1:]]
    yield name, {"offers": bases, "requires": []}
    for member, function in inspect.getmembers(kind, inspect.isfunction):
        ours = function.__module__.startswith("labhelm")
        if ours and (member.startswith("__") or not member.startswith("_")):
            yield f"{name}.{member}", of_callable(function)


def surface():
    modules = [f"module {name}" for name in MODULES if hasattr(labhelm, name)]
    yield "labhelm", {"offers": [*labhelm.__all__, *modules], "requires": []}
    for name in labhelm.__all__:
        value = getattr(labhelm, name)
        if inspect.isclass(value):
            yield from of_class(name, value)
        else:
            yield name, of_callable(value)


if __name__ == "__main__":
    print("{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface()) + "\n}")
