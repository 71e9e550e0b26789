"""Rules, costs and formulas, evaluated with no code of the product's. Only what the generator writes is read."""

import ast
import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

TOLERANCE = 1e-8

ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
COMPARISONS: dict[type, Callable[[Any], Any]] = {
    ast.LtE: lambda gap: gap <= TOLERANCE,
    ast.Gt: lambda gap: gap > TOLERANCE,
    ast.GtE: lambda gap: gap >= -TOLERANCE,
    ast.Lt: lambda gap: gap < -TOLERANCE,
    ast.Eq: lambda gap: abs(gap) <= TOLERANCE,
    ast.NotEq: lambda gap: abs(gap) > TOLERANCE,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "sqrt": np.sqrt,
    "choose": np.where,
}


@functools.cache
def parse(text: str) -> ast.expr:
    return ast.parse(text.replace("^", "**").replace("if(", "choose("), mode="eval").body


def names_in(text: str) -> set[str]:
    return {node.id for node in ast.walk(parse(text)) if isinstance(node, ast.Name)} - {
        *FUNCTIONS,
        "previous",
    }


def evaluate(text: str, values: Mapping[str, Any], previous: Mapping[str, Any] | None = None) -> Any:
    """`values` holds numbers and labels, or arrays of them. A descriptor is named as in `solvent.boiling`."""

    def value_of(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=constant):
                return constant
            case ast.Name() | ast.Attribute():
                return values[ast.unparse(node)]
            case ast.UnaryOp(op=ast.USub()):
                return -value_of(node.operand)
            case ast.UnaryOp(op=ast.Not()):
                return np.logical_not(value_of(node.operand))
            case ast.BinOp():
                return ARITHMETIC[type(node.op)](value_of(node.left), value_of(node.right))
            case ast.BoolOp():
                join = np.logical_and if isinstance(node.op, ast.And) else np.logical_or
                return functools.reduce(join, map(value_of, node.values))
            case ast.Compare(ops=[relation], comparators=[other]):
                left, right = value_of(node.left), value_of(other)
                return COMPARISONS[type(relation)](
                    (left != right) * 1 if isinstance(right, str) else left - right
                )
            case ast.Call(func=ast.Name(id="previous"), args=[ast.Name(id=name)]):
                return (previous or values)[name]
            case ast.Call(func=ast.Name(id=name)):
                return FUNCTIONS[name](*map(value_of, node.args))
        raise ValueError(f"the sweep cannot evaluate {text!r}")

    return value_of(parse(text))
