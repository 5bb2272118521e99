"""The package works where it is installed, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

pytestmark = pytest.mark.slow


def run(*command, cwd=None):
    result = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def interpreter(version):
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [*pyenv.glob(f"versions/{version}.*/bin/python"), shutil.which(f"python{version}")]
    for path in filter(None, candidates):
        if subprocess.run([path, "-V"], capture_output=True, check=False).returncode == 0:
            return path
    pytest.skip(f"Python {version} is not installed")


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    pytest.importorskip("build")
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_has_its_licence_and_types(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    assert "qml_transport/py.typed" in names
    assert any(name.endswith("/LICENSE") for name in names)
    assert not any(name.startswith(("tests", "demos", "benchmarks")) for name in names)


@pytest.mark.parametrize("version", ["3.11", "3.13"])
def test_from_a_wheel_and_from_git(version, wheel, tmp_path):
    tools = tmp_path / "environment" / "bin"
    run(interpreter(version), "-m", "venv", tools.parent)
    for source in (wheel, f"git+{ROOT.as_uri()}"):
        run(tools / "pip", "install", source)
        example = ["estimate", "--example", "karate", "--seed", "0", "--json"]
        result = json.loads(run(tools / "qml-transport", *example, cwd=tmp_path))
        assert abs(result["overlap"] - result["classical_overlap"]) <= 0.05
        program = "import pennylane; print(pennylane.device('transport.qubit').name)"
        assert run(tools / "python", "-c", program, cwd=tmp_path).strip() == "transport.qubit"
        run(tools / "pip", "uninstall", "-y", "qml_transport")
    shutil.rmtree(tools.parent)
