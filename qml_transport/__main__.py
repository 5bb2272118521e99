"""``python -m qml_transport`` is the command ``qml-transport``."""

import sys

from _qml_transport_launch import main

if __name__ == "__main__":
    sys.exit(main())
