"""Vertex names, arrays and records in JSON."""

import json
import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.errors import TransportError
from qml_transport.files import limits
from qml_transport.files.text import shown

Json = Any

# Many programs read every JSON number as a double, which would change larger integers.
_LARGEST_EXACT_INTEGER = 2**53
_NUMPY_TYPES = {
    name: np.dtype(name).type
    for name in (
        *("bool", "str", "float16", "float32", "float64"),
        *(f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)),
    )
}


def encode_name(name: Hashable, depth: int = 0) -> Json:
    """A vertex name as JSON, tagged with its type where JSON has none for it."""
    limits.at_most(limits.MAX_NESTING, depth, "The nesting of a name")
    if name is None or type(name) in (str, bool):
        return name
    if type(name) is int:
        return name if abs(name) <= _LARGEST_EXACT_INTEGER else {"int": str(name)}
    if type(name) is float and not math.isnan(name):
        return name if math.isfinite(name) else {"float": str(name)}
    if type(name) is tuple:
        return {"tuple": [encode_name(item, depth + 1) for item in name]}
    if type(name) is frozenset:
        items = [encode_name(item, depth + 1) for item in name]
        return {"frozenset": sorted(items, key=json.dumps)}
    if isinstance(name, np.generic):
        kind = "str" if isinstance(name, np.str_) else name.dtype.name
        if kind in _NUMPY_TYPES:
            return {"numpy": kind, "value": encode_name(name.item(), depth + 1)}
    raise TransportError(
        f"Cannot save the name {shown(name)}, a {type(name).__name__}. Rename the vertex with a "
        "str, int, float other than NaN, bool or None, or a tuple or frozenset of those."
    )


def decode_name(value: Json, depth: int = 0) -> Hashable:
    """The inverse of :func:`encode_name`."""
    if value is None or isinstance(value, str | int) or _is_finite_float(value):
        return value
    limits.at_most(limits.MAX_NESTING, depth, "The nesting of a name")
    match value:
        case {"tuple": list(items)}:
            return tuple(decode_name(item, depth + 1) for item in items)
        case {"frozenset": list(items)}:
            return frozenset(decode_name(item, depth + 1) for item in items)
        case {"float": "inf" | "-inf" as word}:
            return float(word)
        case {"int": str(digits)} if digits.removeprefix("-").isdecimal():
            return int(digits)
        case {"numpy": str(kind), "value": item} if kind in _NUMPY_TYPES:
            return _NUMPY_TYPES[kind](decode_name(item, depth + 1))
    raise TransportError(
        f'{shown(value)} is not a vertex name; give text, a number or {{"tuple": [...]}}.'
    )


def _is_finite_float(value: Json) -> bool:
    return isinstance(value, float) and math.isfinite(value)


def values_of(tensor: Tensor) -> np.ndarray:
    """The present values of an array of any framework."""
    if (values := autodiff.concrete(tensor)) is None:
        raise TransportError("The labels have no values under jax.jit; save them outside it.")
    return values


def encode_array(array: np.ndarray) -> Json:
    """A number or an array as nested lists. Python prints floats so that they read back exactly."""
    if np.iscomplexobj(array):
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return array.tolist()


def decode_array(value: Json) -> np.ndarray:
    """The inverse of :func:`encode_array`."""
    if not isinstance(value, dict):
        return _real_array(value)
    real, imag = map(_real_array, fields(value, "real", "imag"))
    if real.shape != imag.shape:
        raise TransportError('"real" and "imag" differ in shape; give both for every entry.')
    # Adding 1j * imag would lose the signs of zeros.
    array = real.astype(complex)
    array.imag = imag
    return array


def _real_array(value: Json) -> np.ndarray:
    try:
        array = np.array(value)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "iuf":
        raise TransportError(
            f"Expected numbers, in rows of equal length and without quotation marks; got "
            f'{shown(value)}. Write complex ones as {{"real": ..., "imag": ...}}.'
        )
    return array


def fields(record: Json, *required: str, **optional: Json) -> list[Json]:
    """The values of an object that has all ``required`` keys, and otherwise ``optional`` ones."""
    if not isinstance(record, dict):
        raise TransportError(f"Expected an object with {_listed(required)}; got {shown(record)}.")
    for key in record:
        if key not in required and key not in optional:
            known = _listed((*required, *optional))
            raise TransportError(f"Unknown key {shown(key)}; the keys here are {known}.")
    for key in required:
        if key not in record:
            raise TransportError(f'The key "{key}" is missing; add it.')
    given = [record[key] for key in required]
    return given + [record.get(key, default) for key, default in optional.items()]


def _listed(keys: tuple[str, ...]) -> str:
    return ", ".join(f'"{key}"' for key in keys)
