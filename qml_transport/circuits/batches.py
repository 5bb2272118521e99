"""Running a circuit with a batch of parameters one item at a time."""

from collections.abc import Iterator, Sequence

import pennylane as qp
from autograd.tracer import getval
from pennylane.tape import QuantumScript
from pennylane.typing import Result

from qml_transport.graphs.labels.rewriting import rebindable
from qml_transport.parameters import batch_item


def unbatched(circuit: QuantumScript) -> Iterator[QuantumScript]:
    """A circuit for each item of the batch, or the circuit itself if it has no batch.

    Unlike ``qp.transforms.broadcast_expand``, this takes products and exponentials apart too.
    """
    if circuit.batch_size is None:
        yield circuit
        return
    for item in range(circuit.batch_size):
        operations = [batch_item(rebindable(operator), item) for operator in circuit.operations]
        yield circuit.copy(operations=operations, trainable_params=circuit.trainable_params)


def stacked(results: Sequence[Result]) -> Result:
    """The results of the items, as those of the batch."""
    if isinstance(first := getval(results[0]), tuple):
        return tuple(stacked([each[i] for each in results]) for i in range(len(first)))
    return list(results) if isinstance(first, dict) else qp.math.stack(list(results))
