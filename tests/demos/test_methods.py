from pathlib import Path

import numpy as np
import pytest

from tests.demos.test_transport import exponent


def test_the_chain_calls_least_and_sampling_is_smallest(run_demo, size):
    found = run_demo("methods")
    names = ["transducer", "heralded", "chain", "sampling"]
    costs = np.array([found[name]["inverses"] + found[name]["sizes"] for name in names])
    calls, wires, _, depth = costs.transpose(2, 0, 1)
    assert (calls.argmin(axis=0) == 2).all()
    assert (wires.argmin(axis=0) == 3).all()
    assert (depth.argmin(axis=0) == 3).all()
    if size == "full":
        growth = [exponent(found["inverses"], each[: len(found["inverses"])]) for each in calls]
        assert growth == pytest.approx([1, 1, 1, 2], abs=0.2)
        page = (Path(__file__).parents[2] / "docs" / "methods.md").read_text("utf-8")
        for row in found["table"].splitlines():
            # The gates follow PennyLane's decompositions, and are held to the calls and wires only.
            assert row.rsplit("|", 3)[0] in page
