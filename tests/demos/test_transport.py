"""The demos of transport find what they say that they find."""

import re
from pathlib import Path

import numpy as np
import pytest


def exponent(sizes, costs):
    return np.polyfit(np.log(sizes), np.log(costs), 1)[0]


def test_every_demo_has_a_test():
    here = Path(__file__).parent
    tests = "".join(path.read_text("utf-8") for path in here.glob("test_*.py"))
    scripts = (here.parents[1] / "demos").glob("*.py")
    demos = {path.stem for path in scripts if "def main(" in path.read_text("utf-8")}
    assert demos == set(re.findall(r'run_demo\("(\w+)"', tests))


def test_the_gradient_tends_to_the_current(run_demo):
    found = run_demo("current")
    assert exponent(found["calls"][-3:], found["errors"][-3:]) == pytest.approx(-1, abs=0.1)
    assert found["errors"][-1] < 1 / found["calls"][-1]


def test_noise_pulls_the_overlap_to_one_half(run_demo, size):
    overlaps = run_demo("noise")["overlaps"]
    edges = 1 if size == "quick" else 2
    assert overlaps[0] == pytest.approx(np.cos(0.15 * edges) ** 2, abs=0.01)
    assert overlaps[0] > overlaps[1] > overlaps[-1] > 0.45
    assert overlaps[-1] < 0.85


def test_reweighting_makes_the_lollipop_linear(run_demo, size):
    found = run_demo("lollipop")
    margin = 0.35 if size == "quick" else 0.1
    assert exponent(found["sizes"], found["plain"]) == pytest.approx(1.5, abs=margin)
    assert exponent(found["sizes"], found["split"]) == pytest.approx(1, abs=margin)


def test_parity_is_found_with_linearly_many_calls(run_demo):
    found = run_demo("parity")
    for bits, overlap in found["overlaps"].items():
        assert overlap == pytest.approx(1 - sum(bits) % 2, abs=0.25)
    for calls in found["calls"].values():
        assert exponent(found["lengths"], calls) == pytest.approx(1, abs=0.2)


def test_a_plugin_samples_the_overlap(run_demo):
    pytest.importorskip("pennylane_qiskit")
    found = run_demo("plugin")
    assert found["overlaps"] == pytest.approx((1 + np.sin(found["angles"])) / 2, abs=0.06)


def test_composing_first_needs_the_fewest_calls(run_demo, size):
    found = run_demo("precision")
    sampled, amplified, composed, heralded = (
        exponent(found["inverses"], costs) for costs in found["costs"].values()
    )
    assert heralded < sampled
    if size == "full":
        assert [sampled, amplified, composed, heralded] == pytest.approx([3, 2, 1, 1], abs=0.35)


def test_the_pictures_show_right_answers(run_demo):
    found = run_demo("pictures")
    low, high = found["result"].interval
    assert low <= found["truth"] <= high
    assert set(found["fit"].outliers) == found["spoiled"]
