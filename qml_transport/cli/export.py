"""``qml-transport export``."""

from argparse import Namespace
from dataclasses import replace
from functools import partial

from qml_transport import checks
from qml_transport.algorithms.methods.method import method_named
from qml_transport.algorithms.plan import Options
from qml_transport.algorithms.promise import require_flat
from qml_transport.algorithms.runner import Circuit
from qml_transport.circuits.gate_counts import count_gates
from qml_transport.circuits.openqasm import to_openqasm
from qml_transport.cli import inputs, outputs
from qml_transport.cli.answer import Answer, fields_of
from qml_transport.cli.arguments import UsageError
from qml_transport.errors import TransportError


def run(arguments: Namespace) -> Answer:
    """Write one circuit of a method's plan."""
    outputs.check_paths(arguments)
    problem = inputs.load_problem(arguments)
    options = replace(Options(0.05, 0.95), **inputs.given(arguments, *inputs.ALGORITHM))
    method, misfit = method_named(options.method), require_flat(problem)
    queried = method.queried(problem, options)
    if queried is not problem:
        misfit = misfit.reweighted(queried.total_weight)
    circuits = list(method.make(queried, options, misfit).expected_runs())
    number = _number(arguments, circuits)
    circuit = circuits[number - 1] = _settled(arguments, circuits[number - 1])

    template = circuit.on(queried)
    style = {"version": arguments.qasm_version, "nested": arguments.nested}
    program = to_openqasm(template, circuit.output(template), **style).encode()
    counts = count_gates(template)
    rows = {f"circuit {i}": _described(each) for i, each in enumerate(circuits, start=1)}
    rows |= {"written": f"circuit {number}", "wires": str(len(template.wires))}
    rows |= {"measured": ", ".join(circuit.measured), **counts.rows()}
    fields = {
        "template": template.name,
        "arguments": dict(circuit.arguments),
        "num_wires": len(template.wires),
        "measured": circuit.measured,
        "depth": counts.depth,
    }
    save = partial(outputs.save, arguments.save_circuit, lambda _: program)
    return Answer(rows, lambda: fields | fields_of(counts), save)


def _number(arguments: Namespace, circuits: list[Circuit]) -> int:
    if not circuits:
        raise TransportError("A terminal has no edge, so no circuit is needed; choose another.")
    number: int = 1 if arguments.circuit is None else arguments.circuit
    if not 1 <= number <= len(circuits):
        raise UsageError(f"--circuit must be from 1 to {len(circuits)} here; got {number}.")
    return number


def _settled(arguments: Namespace, circuit: Circuit) -> Circuit:
    """The circuit with values for what the method would draw at random."""
    settings = dict(circuit.arguments)
    if "offset" in settings:
        settings["offset"] = float(checks.generator(arguments.seed).random())
    if arguments.steps is not None:
        if "steps" not in settings:
            raise UsageError("--steps needs --method sampling, and two different terminals.")
        settings["steps"] = checks.whole_number("--steps", arguments.steps, least=0)
    return replace(circuit, arguments=tuple(settings.items()))


def _described(circuit: Circuit) -> str:
    settings = ", ".join(f"{name}={value}" for name, value in circuit.arguments)
    return f"{circuit.kind.__name__}({settings})"
