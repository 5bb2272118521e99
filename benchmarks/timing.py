"""Timing and reporting, shared by the benchmarks."""

import math
import time
from collections.abc import Callable


def best_times(
    *contenders: Callable[[], object],
    repeats: int = 5,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """The shortest time of each contender, in seconds. They take turns, after one warm-up."""
    best = [math.inf] * len(contenders)
    for turn in range(repeats + 1):
        for number, run in enumerate(contenders):
            start = clock()
            run()
            if turn:
                best[number] = min(best[number], clock() - start)
    return best


def print_table(header: list[str], rows: list[list[object]]) -> None:
    """Print a Markdown table, with floats to three significant digits."""
    for row in [header, ["---"] * len(header), *rows]:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("|", " | ".join(cells), "|")
    print()
