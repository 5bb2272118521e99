import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

DEMOS = Path(__file__).parents[2] / "demos"


@pytest.fixture(params=["quick", pytest.param("full", marks=pytest.mark.slow)])
def size(request):
    return request.param


@pytest.fixture
def run_demo(size, tmp_path, monkeypatch):
    """Runs a demo in an empty folder, checks that it draws, and returns what its main returns."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(DEMOS)
    plt.switch_backend("agg")

    def run(name):
        main = runpy.run_path(str(DEMOS / f"{name}.py"))["main"]
        found = main(["--quick"] if size == "quick" else [])
        assert plt.imread(tmp_path / f"{name}.png").std() > 0.01
        return found

    yield run
    plt.close("all")
