"""Compute the parity of a string by st-transport, which is why st-transport needs n queries.

Edge i of a path carries X if bit i is set, so the overlap is 1 for even parity and 0 for odd. Each
call to O_G is one call to the string's oracle O_x. The demo runs every 4-bit string on a state
vector, then longer random strings on transport.qubit, and counts the calls.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scaling
from common import parser, save
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qml_transport as qt

EPSILON = 0.25
PARITIES = [("even", "tab:blue"), ("odd", "tab:orange")]


def solve(bits: Sequence[int], **options: str) -> qt.OverlapResult:
    result = qt.estimate_overlap(qt.parity_problem(bits), EPSILON, seed=0, **options)
    found, true = int(result.overlap < 0.5), sum(bits) % 2
    name = "".join(map(str, bits)) if len(bits) <= 8 else f"{len(bits)} bits"
    print(
        f"{name:>9}: found {PARITIES[found][0]:4} and it is {PARITIES[true][0]:4} "
        f"({result.queries['O_G']:,} calls to O_x, {result.num_wires} wires)"
    )
    return result


def draw_strings(axes: Axes, length: int) -> dict[tuple[int, ...], float]:
    strings = list(itertools.product((0, 1), repeat=length))
    results = [solve(bits, method="heralded", device="default.qubit") for bits in strings]
    for parity, (name, colour) in enumerate(PARITIES):
        places = [i for i, bits in enumerate(strings) if sum(bits) % 2 == parity]
        overlaps = np.array([results[i].overlap for i in places])
        errors = np.abs(np.array([results[i].interval for i in places]).T - overlaps)
        axes.errorbar(places, overlaps, errors, fmt="o", color=colour, label=f"{name} parity")
    axes.axhline(0.5, color="grey", linestyle=":")
    axes.set_xticks(range(len(strings)), ["".join(map(str, x)) for x in strings], rotation=90)
    axes.set(ylabel="estimated overlap", title=f"Every {length}-bit string, on default.qubit")
    axes.legend(loc="center", ncols=2, framealpha=1)
    return {bits: result.overlap for bits, result in zip(strings, results, strict=True)}


def draw_calls(axes: Axes, lengths: np.ndarray) -> dict[str, list[int]]:
    rng = np.random.default_rng(0)
    strings = [rng.integers(2, size=length).tolist() for length in lengths]
    axes.loglog(lengths, lengths / 2, "k--", label="lower bound for parity: $n/2$")
    calls = {}
    for method, style in (("transducer", "o"), ("heralded", "s")):
        print(f"Random strings by the {method} method:")
        calls[method] = [solve(bits, method=method).queries["O_G"] for bits in strings]
        scaling.plot_growth(axes, lengths, calls[method], method, "n", style)
    axes.set(xlabel="bits $n$", ylabel="calls to $O_x$", title="Random strings, on transport.qubit")
    axes.legend()
    return calls


def main(argv: list[str] | None = None) -> dict:
    arguments = parser(__file__, __doc__).parse_args(argv)
    figure = Figure(figsize=(11, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    overlaps = draw_strings(left, 2 if arguments.quick else 4)
    lengths = 2 ** np.arange(2, 4 if arguments.quick else 9)
    calls = draw_calls(right, lengths)
    save(figure, arguments.output)
    return {"overlaps": overlaps, "lengths": lengths, "calls": calls}


if __name__ == "__main__":
    main()
