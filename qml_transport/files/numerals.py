"""Numbers as people type them: with decimal commas, and angles such as ``3pi/4`` or ``90°``."""

import ast
import math
import operator
import re
from collections.abc import Callable

from qml_transport.errors import TransportError
from qml_transport.files.text import shown

_TO_PYTHON = str.maketrans({",": ".", "\N{MINUS SIGN}": "-", "π": "pi", "°": "deg"})
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_IMPLIED_PRODUCT = re.compile(r"(?<=[\d.)])\s*(?=pi|deg)")
_LONGEST_FORMULA = 200
_SIGN_WORDS = {"+": 1, "pos": 1, "positive": 1, "-": -1, "neg": -1, "negative": -1}
_CONSTANTS = {"pi": math.pi, "deg": math.pi / 180}
_ARITHMETIC: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
}


def parse_number(text: str) -> float | None:
    """The value of a plain number with a decimal point or comma, or None for other text."""
    plain = (text.replace(",", ".") if text.isascii() else text.translate(_TO_PYTHON)).strip()
    return float(plain) if _NUMBER.fullmatch(plain) else None


def parse_sign(text: str) -> float | None:
    """The value of a sign, which may be 0, or None for other text."""
    sign = _SIGN_WORDS.get(text.translate(_TO_PYTHON).lower(), parse_number(text))
    return sign if sign in (-1, 0, 1) else None


def parse_angle(text: str) -> float:
    """The radians that a number or a formula stands for."""
    if (angle := parse_number(text)) is None:
        angle = _formula(text)
    if not math.isfinite(angle):
        raise TransportError(
            f"Cannot read the angle {shown(text)}; give finite radians such as 0.3 or -3*pi/4, or "
            "degrees such as 90deg."
        )
    return angle


def _formula(text: str) -> float:
    formula = _IMPLIED_PRODUCT.sub("*", text.lower().translate(_TO_PYTHON).strip())
    if len(formula) > _LONGEST_FORMULA or not re.fullmatch(r"([\d.e+\-*/() ]|pi|deg)+", formula):
        return math.nan
    if re.fullmatch(r"\([\d.]+\)", formula):
        return math.nan  # A spreadsheet may show a negative number this way.
    try:
        return _value(ast.parse(formula, mode="eval").body)
    except (SyntaxError, ArithmeticError):
        return math.nan


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.Name(id=name) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](_value(operand))
        case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _ARITHMETIC:
            return _ARITHMETIC[type(sign)](_value(left), _value(right))
    return math.nan
