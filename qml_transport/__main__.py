"""``python -m qml_transport`` is the command ``qml-transport``."""

import sys

from qml_transport.cli import launch

if __name__ == "__main__":
    sys.exit(launch())
