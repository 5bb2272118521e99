"""The command line that every demo shares."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure


def parser(script: str, description: str | None) -> argparse.ArgumentParser:
    """A parser with ``--output`` and ``--quick``, for a demo's ``__file__`` and ``__doc__``."""
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    picture = Path(Path(script).stem + ".png")
    result.add_argument("--output", type=Path, default=picture, help="where to save the picture")
    result.add_argument("--quick", action="store_true", help="make a small run of a few seconds")
    return result


def save(figure: Figure, path: Path) -> None:
    """Save a demo's picture, and say where it is."""
    figure.savefig(path, dpi=130, bbox_inches="tight")
    print(f"Saved {path}")
