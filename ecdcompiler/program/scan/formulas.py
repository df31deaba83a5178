"""Formulas of a scan's parameters, such as "r * exp(1j * phi)". Nothing runs as code."""

import ast
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ecdcompiler.errors import InputError
from ecdcompiler.files.spelling import suggestion
from ecdcompiler.files.text import quoted

_LONGEST = 200
_CONSTANTS = {"pi": math.pi, "π": math.pi, "i": 1j, "j": 1j}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "exp", "sin", "cos", "abs", "conj")
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "^": "**"})

RESERVED = (*_CONSTANTS, *_FUNCTIONS)


def evaluate(formula: str, values: Mapping[str, np.ndarray]) -> Any:
    """The formula's complex value at every point, or one number if it names no parameter."""
    unreadable = InputError(
        f"{quoted(formula)} is not a formula. Use at most {_LONGEST} characters of numbers, "
        f'parameters, pi, + - * / ** and {", ".join(_FUNCTIONS)}, as in "-2 * x + 1j * y".'
    )

    def value_of(node: ast.expr) -> Any:
        match node:
            case ast.Constant(int() | float() | complex() as number) if type(number) is not bool:
                return complex(number)
            case ast.Name(name) if name in values:
                return values[name].astype(complex)
            case ast.Name(name) if name in _CONSTANTS:
                return complex(_CONSTANTS[name])
            case ast.Name(name):
                raise InputError(f"{quoted(name)} is not a parameter. {suggestion(name, values)}")
            case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
                # The sum clears the sign of a zero, on which the root of a negative number turns.
                return _OPERATORS[type(operator)](value_of(operand)) + 0j
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)](value_of(left), value_of(right))
            case ast.Call(ast.Name(name), [argument], []) if name in _FUNCTIONS:
                return _FUNCTIONS[name](value_of(argument)) + 0j
        raise unreadable

    if len(formula) > _LONGEST:
        raise unreadable
    try:
        tree = ast.parse(formula.translate(_SIGNS).strip(), mode="eval")
    except (SyntaxError, ValueError, MemoryError):
        raise unreadable from None
    return value_of(tree.body)
