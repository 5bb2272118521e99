import pytest

from qml_transport import TransportError
from qml_transport.files.reading import read_graph


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes, and give the path."""

    def save(content, name="graph.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def refused(saved):
    """Check that a file is refused in one line, with its name, the line and the cause."""

    def check(content, line, cause, name="graph.txt", reader=read_graph, **options):
        path = saved(content, name)
        with pytest.raises(TransportError, match=cause) as caught:
            reader(path, **options)
        assert str(caught.value).startswith(f"{path}, line {line}: " if line else f"{path}: ")
        assert "\n" not in str(caught.value)

    return check
