"""What only a real process shows: signals, pipes and terminals."""

import json
import os
import signal
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")

COMMAND = [sys.executable, "-m", "qml_transport"]
LAUNCH = "import sys, qml_transport.cli\nsys.exit(qml_transport.cli.launch())"
KARATE = ["estimate", "--example", "karate"]

WHILE_IMPORTING = """
import sys, time
def hook(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print("ready", flush=True)
        time.sleep(600)
sys.addaudithook(hook)
"""

IN_A_KERNEL = """
import numba
from qml_transport.cli.tasks import TASKS
@numba.njit("void(int64)")
def spin(state):
    print("ready")
    while state:
        state = state * 3 % 1000003
TASKS["overlap"] = TASKS["overlap"]._replace(function=lambda *_, **__: spin(1))
"""

WHILE_SAVING = """
import os, time
def stall(_):
    print("ready", flush=True)
    time.sleep(600)
os.fsync = stall
"""

SLOW_FIT = """
import functools, time, qml_transport.cli.sync as command
dawdle = lambda iteration, cost: time.sleep(0 if iteration else 2.1)
command.synchronize = functools.partial(command.synchronize, callback=dawdle)
"""


def run(command, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(command, text=True, timeout=300, **streams | options)


@pytest.mark.parametrize(
    ("setup", "arguments"),
    [
        pytest.param(WHILE_IMPORTING, KARATE, id="importing"),
        pytest.param(IN_A_KERNEL, KARATE, id="kernel", marks=pytest.mark.slow),
        pytest.param(
            WHILE_SAVING,
            ["sync", "--example", "karate", "--save-gauge", "gauge.json"],
            id="saving",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_ctrl_c(tmp_path, setup, arguments):
    # A test run in the background would hand down an ignored SIGINT.
    foreground = "import signal\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-u", "-c", foreground + setup + LAUNCH, *arguments]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=tmp_path, text=True, **streams) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == -signal.SIGINT
            assert process.stdout.read() == ""
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        result = run([*COMMAND, "check", "--example", "karate"], stdout=pipe)
    assert result.returncode == 1
    assert result.stderr == "qml-transport: error: Cannot print the result: Broken pipe.\n"


@pytest.mark.slow
@pytest.mark.parametrize("terminal", [True, False])
@pytest.mark.usefixtures("cli")
def test_progress_goes_to_a_terminal_only(terminal):
    reader, writer = os.openpty() if terminal else os.pipe()
    if terminal:
        pytest.importorskip("termios").tcsetwinsize(writer, (24, 80))
    command = [sys.executable, "-c", SLOW_FIT + LAUNCH, "sync", "gates.csv", "--json"]
    assert json.loads(run(command, stderr=writer).stdout)["converged"]
    os.write(writer, b".")
    assert (b"Synchronizing" in os.read(reader, 1000)) == terminal
    os.close(reader)
    os.close(writer)
