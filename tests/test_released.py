"""Programs written against a release keep working. Add to these records, and never change them."""

import functools
import inspect
from pathlib import Path

import pytest

import qml_transport as qt

SIGNATURES = (Path(__file__).parent / "released_signatures.txt").read_text("utf-8").splitlines()


@pytest.mark.parametrize("line", SIGNATURES, ids=lambda line: line.partition("(")[0])
def test_a_released_call_means_the_same(line):
    name, _, arguments = line.removesuffix(")").partition("(")
    then = inspect.signature(eval(f"lambda {arguments}: None")).parameters
    now = inspect.signature(functools.reduce(getattr, name.split("."), qt)).parameters
    for place, old in enumerate(then.values()):
        new = now[old.name]
        assert old.default in (old.empty, new.default)
        if old.kind is old.POSITIONAL_OR_KEYWORD:
            assert (new.kind, list(now).index(old.name)) == (old.kind, place)
    assert [key for key, new in now.items() if key not in then and new.default is new.empty] == []


@pytest.mark.parametrize(
    ("options", "overlap", "wires", "calls"),
    [
        ({"seed": 0}, 0.146446609407, 45, 719_537),
        ({"seed": 1}, 0.164220522576, 45, 719_537),
        ({"seed": 0, "method": "heralded"}, 0.1502050609, 25, 92_183),
        ({"seed": 0, "reweight": "metropolis"}, 0.146446609407, 87, 1_047_553_578),
        ({"seed": 0, "calibration": "paper"}, 0.155229727631, 63, 20_939_014_144),
    ],
)
def test_a_seed_gives_the_released_result(options, overlap, wires, calls):
    result = qt.estimate_overlap(qt.examples.karate(), **options)
    assert result.overlap == pytest.approx(overlap, abs=1e-11)
    assert (result.num_wires, result.queries["O_G"]) == (wires, calls)
