"""The files that a command saves. Their paths are checked before any long work."""

import io
import os
import tempfile
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qml_transport.cli.arguments import UsageError
from qml_transport.cli.console import flag, tidy_interrupt
from qml_transport.cli.inputs import given
from qml_transport.errors import TransportError
from qml_transport.files.text import check_writable, is_same_file, naming_errors, write_bytes
from qml_transport.plot.style import HEIGHT, WIDTH

_PICTURES = (".png", ".svg", ".pdf")


def check_paths(arguments: Namespace) -> None:
    """Refuse an output that cannot be written, or that would replace the input or another."""
    taken = {} if arguments.file is None else {"the input": os.path.expanduser(arguments.file)}
    for name, path in given(
        arguments, "save_gauge", "save_graph", "save_poses", "save_circuit", "save_links", "plot"
    ).items():
        if path == "-" or not os.path.basename(path):
            raise UsageError(f"{flag(name)} needs the name of a file.")
        with naming_errors(path) as file:
            for role, other in taken.items():
                if is_same_file(file, other):
                    raise TransportError(f"{flag(name)} would replace {role}; choose another path.")
            if name == "plot" and file.suffix.lower() not in _PICTURES:
                raise TransportError(f"End a picture's name in one of {', '.join(_PICTURES)}.")
            with tidy_interrupt():
                check_writable(file)
        taken[f"the file of {flag(name)}"] = str(file)


def save(path: str, content: Callable[[Path], bytes]) -> None:
    """Replace a file with the content that suits its name."""
    with naming_errors(path) as file:
        data = content(file)
        with tidy_interrupt():
            write_bytes(file, data)


def save_picture(path: str | None, *panels: Callable[..., Any]) -> None:
    """Save pictures side by side, if a path is given. Each panel is called with ``ax=``."""

    def render(file: Path) -> bytes:
        from matplotlib.figure import Figure

        figure = Figure((WIDTH * len(panels), HEIGHT), layout="constrained")
        for number, panel in enumerate(panels, start=1):
            panel(ax=figure.add_subplot(1, len(panels), number))
        figure.savefig(buffer := io.BytesIO(), format=file.suffix[1:].lower(), dpi=150)
        return buffer.getvalue()

    if path is not None:
        save(path, render)


def save_or_rescue(path: str, content: Callable[[Path], bytes]) -> None:
    """Save the fruit of long work: at its path if possible, and else as temporary JSON."""
    try:
        save(path, content)
    except TransportError as error:
        try:
            spare = os.path.join(tempfile.mkdtemp(prefix="qml-transport-"), "rescued.json")
            save(spare, content)
        except (OSError, TransportError):
            raise error from None
        raise TransportError(f"{error} It was saved as {spare} instead.") from None
