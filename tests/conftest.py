import os
from pathlib import Path

import pytest


def public_data(variable):
    """The folder that a variable names. It holds public data, which the project cannot ship."""
    folder = os.environ.get(variable)
    if not folder or not Path(folder).is_dir():
        pytest.skip(f"set {variable} to a folder of that public data")
    return Path(folder)


@pytest.fixture(scope="session")
def pose_graphs():
    return public_data("POSE_GRAPHS")


@pytest.fixture(scope="session")
def lattices():
    return public_data("LATTICES")


@pytest.fixture(scope="session")
def networks():
    return public_data("NETWORKS")


@pytest.fixture
def five_qubits_are_wide(monkeypatch):
    """Take the path for wide labels at a size where their matrices are quick to compare with."""
    monkeypatch.setattr("qml_transport.graphs.labels.interface.WIDE", 32)
