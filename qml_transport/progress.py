"""Progress bars for long work."""

import sys

from tqdm import tqdm


def progress_bar(description: str, total: int | None = None, unit: str = "steps") -> tqdm:
    """A bar on stderr that appears after two seconds, and only if stderr is a terminal."""
    shown = sys.stderr is not None and sys.stderr.isatty()
    return tqdm(
        desc=description, total=total, unit=f" {unit}", delay=2, leave=False, disable=not shown
    )
