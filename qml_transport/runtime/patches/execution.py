"""Checks a circuit with templates before ``qp.execute`` decomposes it, on every device.

Afterwards it would be a plain list of gates. So this is the last place to refuse a state that
cannot fit, to take a batch apart, and to mark the derivatives that would be wrong.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import pennylane as qp
from pennylane.devices import Device, ExecutionConfig
from pennylane.devices.preprocess import null_postprocessing
from pennylane.tape import QuantumScript
from pennylane.workflow import execution

from qml_transport.circuits import batches
from qml_transport.circuits.wrapped import holds_template
from qml_transport.runtime.capabilities import capabilities
from qml_transport.runtime.derivatives import guarded
from qml_transport.runtime.patches.marking import is_ours, marked
from qml_transport.simulators.memory import require_densities

_resolve = execution._resolve_execution_config
_set_up = execution._setup_transform_program


@functools.wraps(_resolve)
def _checked_config(
    config: ExecutionConfig, device: Device, tapes: Sequence[QuantumScript]
) -> ExecutionConfig:
    """Asking a device whether it has the adjoint method already decomposes the circuit."""
    tapes = list(tapes)
    for i, tape in enumerate(tapes):
        if not is_ours(tape):
            continue
        require_densities(tape)
        _require_state(tape, device, config)
        if _has_batched_template(tape):
            with qp.QueuingManager.stop_recording():
                tapes[i] = next(batches.unbatched(tape))
    return _resolve(config, device, tapes)


def _has_batched_template(tape: QuantumScript) -> bool:
    return any(holds_template(op) and op.batch_size for op in tape.operations)


def _require_state(tape: QuantumScript, device: Device, config: ExecutionConfig) -> None:
    able, method = capabilities(device), config.gradient_method
    remedy = "Run an algorithm template on the device 'transport.qubit'."
    if able.has_response:
        # It checks for itself, unless a gradient method goes past its shortcuts.
        if method in (None, "backprop") or (method == "best" and not tape.shots):
            return
        gates = [op for op in tape.operations if method == "adjoint" or holds_template(op)]
        if not any(qp.math.requires_grad(value) for gate in gates for value in gate.data):
            return
        remedy = "This gradient method needs a state vector; use 'backprop', without shots."
    able.require_state(len(tape.wires), remedy)


@functools.wraps(_set_up)
def _programs(device: Device, config: ExecutionConfig, *args: Any, **kwargs: Any) -> tuple:
    outer, inner = _set_up(device, config, *args, **kwargs)
    return qp.CompilePipeline(_prepare(device=device, config=config)) + outer, inner


@qp.transform
def _prepare(
    tape: QuantumScript, device: Device, config: ExecutionConfig
) -> tuple[list[QuantumScript], Callable]:
    if not is_ours(tape):
        return [tape], null_postprocessing
    able = capabilities(device)
    with qp.QueuingManager.stop_recording():
        tape = guarded(tape, able, config)
        runs_whole = able.backpropagates and config.gradient_method in (None, "backprop")
        if callable(config.gradient_method):
            tape = marked(tape)
        if runs_whole or not _has_batched_template(tape):
            return [tape], null_postprocessing
        return list(batches.unbatched(tape)), batches.stacked


execution._resolve_execution_config = _checked_config
execution._setup_transform_program = _programs
