"""Gives the probabilities of ``default.mixed`` a derivative where some of them are zero.

PennyLane takes the square root of the density matrix's diagonal and squares it again. A template
never reaches most basis states, so nearly every gradient would be NaN.
"""

import functools
import importlib
from contextvars import ContextVar
from typing import Any

import pennylane as qp
from pennylane.measurements import ProbabilityMP
from pennylane.tape import QuantumScript
from pennylane.wires import Wires

from qml_transport import autodiff
from qml_transport.autodiff import Tensor
from qml_transport.runtime.patches.marking import is_ours

_simulate: Any = importlib.import_module("pennylane.devices.qubit_mixed.simulate")
_measure, _by_roots = _simulate.measure_final_state, ProbabilityMP.process_density_matrix

_measuring_ours = ContextVar("measuring_ours", default=False)


@functools.wraps(_measure)
def _measure_final_state(circuit: QuantumScript, *args: Any, **kwargs: Any) -> Any:
    before = _measuring_ours.set(is_ours(circuit))
    try:
        return _measure(circuit, *args, **kwargs)
    finally:
        _measuring_ours.reset(before)


@functools.wraps(_by_roots)
def _probabilities(measurement: ProbabilityMP, density_matrix: Tensor, wire_order: Wires) -> Tensor:
    if not (_measuring_ours.get() and autodiff.is_traced(density_matrix)):
        return _by_roots(measurement, density_matrix, wire_order)
    kept = Wires(wire_order).indices(measurement.wires or wire_order)
    reduced = qp.math.reduce_dm(
        density_matrix, kept, c_dtype=qp.math.get_dtype_name(density_matrix)
    )
    return qp.math.real(autodiff.diagonal(reduced))


_simulate.measure_final_state = _measure_final_state
ProbabilityMP.process_density_matrix = _probabilities
