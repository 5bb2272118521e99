"""How soon the command answers, against importing PennyLane.

Run as ``python benchmarks/startup.py``.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_times, print_table

COMMAND = Path(sys.executable).with_name("qml-transport")
TRIANGLE = "source,target,angle\n0,1,0.3\n1,2,0.4\n0,2,0.8\n"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "triangle.csv").write_text(TRIANGLE, "utf-8")
        processes = {
            "import pennylane": [sys.executable, "-c", "import pennylane"],
            "qml-transport --help": [COMMAND, "--help"],
            "qml-transport sync triangle.csv": [COMMAND, "sync", "triangle.csv"],
        }
        run = partial(subprocess.run, check=True, capture_output=True, cwd=folder)
        times = best_times(*(partial(run, words) for words in processes.values()))
    rows = [[name, time, time / times[0]] for name, time in zip(processes, times, strict=True)]
    print_table(["process", "s", "ratio"], rows)
