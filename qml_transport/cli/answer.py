"""What a subcommand hands back: a table, the same as JSON, and files to save."""

import dataclasses
import json
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qml_transport.files.json_values import Json, encode_array
from qml_transport.files.text import some as some
from qml_transport.report import text_table


@dataclasses.dataclass(frozen=True)
class Answer:
    """The ``rows`` for people, the ``fields`` for programs, and a function that saves files."""

    rows: Mapping[str, str]
    fields: Callable[[], Mapping[str, Any]]
    save: Callable[[], None] = lambda: None

    def table(self) -> str:
        return text_table(self.rows)

    def json(self) -> str:
        return json.dumps(_plain(self.fields()), allow_nan=False)


def fields_of(result: Any) -> dict[str, Any]:
    """The public fields of a dataclass."""
    names = (field.name for field in dataclasses.fields(result))
    return {name: getattr(result, name) for name in names if not name.startswith("_")}


def _plain(value: Any) -> Json:
    """A value in JSON's own types. It has no infinity, for which null stands."""
    if dataclasses.is_dataclass(value):
        value = fields_of(value)
    if isinstance(value, np.ndarray | np.generic | complex):
        value = encode_array(np.asarray(value))
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
