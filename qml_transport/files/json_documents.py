"""What every JSON file has: its format's name and version, and lists of one record a line."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from qml_transport.errors import TooLargeError, TransportError
from qml_transport.files import limits
from qml_transport.files.json_values import Json
from qml_transport.files.source import Source
from qml_transport.files.text import LineError, shown

Decoded = TypeVar("Decoded")

GRAPH = "qml_transport.graph"
GAUGE = "qml_transport.gauge"
VERSION = 1

_READERS = {GRAPH: "read_graph", GAUGE: "read_gauge"}
_BYTES_PER_BYTE = 10
_BYTES_PER_MARK = {"{": 600, "[": 200, ",": 170, '"wires"': 3000, '"operands"': 3000}
_PUNCTUATION = re.compile(r"[\s,:]*")
_to_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def format_document(kind: str, **content: Json) -> str:
    """A JSON object in which every item of a list has its own line."""
    entries = []
    for key, value in {"format": kind, "version": VERSION, **content}.items():
        if isinstance(value, list) and value:
            items = ",\n    ".join(map(_to_json, value))
            entries.append(f'  "{key}": [\n    {items}\n  ]')
        else:
            entries.append(f'  "{key}": {_to_json(value)}')
    document = "{\n" + ",\n".join(entries) + "\n}\n"
    # UTF-8 has no code for half a surrogate pair, but JSON has this escape.
    return document.encode(errors="backslashreplace").decode()


@dataclass(frozen=True)
class Document:
    """A parsed file, of the expected format and of a version that this release reads."""

    source: Source
    content: dict[str, Json]

    def check(self, key: str, check: Callable[[Json], object]) -> None:
        """Check the value of a key, and give its line if it is refused."""
        try:
            check(self.content[key])
        except TransportError as error:
            raise LineError(self.line_of(key), error) from None

    def decode_each(self, key: str, decode: Callable[[Json], Decoded]) -> list[Decoded]:
        """Decode the items of a list, and give the line of one that is refused."""
        if not isinstance(self.content[key], list):
            raise LineError(self.line_of(key), f'"{key}" must be a list.')
        decoded: list[Decoded] = []
        try:
            for item in self.content[key]:
                decoded.append(decode(item))
        except (ValueError, TypeError, OverflowError) as error:
            raise LineError(self.line_of(key, len(decoded)), error) from None
        return decoded

    def line_of(self, key: str, item: int | None = None) -> int:
        """The line on which the value of a key starts, or an item of that list."""
        text = self.source.text
        name, position = _next_value(text, text.index("{") + 1)
        while name != key:
            name, position = _next_value(text, _next_value(text, position)[1])
        if item is not None:
            position = _skip_punctuation(text, position + 1)
            for _ in range(item):
                position = _next_value(text, position)[1]
        return text.count("\n", 0, position) + 1


def _next_value(text: str, position: int) -> tuple[Json, int]:
    value, end = json.JSONDecoder().raw_decode(text, _skip_punctuation(text, position))
    return value, _skip_punctuation(text, end)


def _skip_punctuation(text: str, position: int) -> int:
    match = _PUNCTUATION.match(text, position)
    return match.end() if match else position


def holds_json(source: Source) -> bool:
    """Whether a file starts as a JSON object does."""
    return bool(re.match(r'\s*\{\s*"', source.text))


def parse_document(source: Source, kind: str) -> Document:
    """Parse a file, and check its format and version before anything else."""
    content = parse_json(source)
    found = content.get("format") if isinstance(content, dict) else None
    if found != kind:
        if found in (GRAPH, GAUGE):
            raise TransportError(f"This is a {found} file; open it with {_READERS[found]}.")
        raise TransportError(f'This JSON lacks "format": "{kind}", so it is of another kind.')
    document = Document(source, content)
    version = content.get("version")
    if type(version) is not int or version < 1:
        raise TransportError(f'"version" must be a whole number such as 1; got {shown(version)}.')
    if version > VERSION:
        raise LineError(
            document.line_of("version"),
            f"This is {kind} version {version}, which is newer than version {VERSION} that this "
            "release reads; upgrade qml_transport.",
        )
    return document


def parse_json(source: Source) -> Json:
    """The value of a JSON file, in which no object may repeat a key."""
    source.require_memory(_BYTES_PER_BYTE, _BYTES_PER_MARK)
    text = source.text
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_short = not text[error.pos :].strip() or error.msg.startswith("Unterminated")
        cause = "it is cut short" if cut_short else f"{error.msg} (column {error.colno})"
        raise LineError(error.lineno, f"This is not valid JSON: {cause}.") from None
    except RecursionError:
        raise TooLargeError(
            f"The nesting is far beyond the limit for files, which is {limits.MAX_NESTING}."
        ) from None
    except ValueError as error:
        raise TransportError(str(error)) from None


def _without_repeats(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    record: dict[str, Json] = {}
    for key, value in pairs:
        if key in record:
            raise TransportError(f"An object has the key {shown(key)} twice; keep one.")
        record[key] = value
    return record
