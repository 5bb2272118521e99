"""The errors that this package raises."""


class TransportError(ValueError):
    """Bad input. The message names the cause and the remedy.

    >>> try:
    ...     qt.ConnectionGraph(nx.path_graph(2), {})
    ... except qt.TransportError as error:
    ...     print(error)
    Missing label: give labels[(0, 1)], in either orientation.
    """


class NotFlatError(TransportError):
    """The labels around some cycle do not multiply to the identity.

    >>> graph = qt.ConnectionGraph(nx.cycle_graph(3), {(0, 1): 1, (1, 2): 1, (2, 0): -1})
    >>> try:
    ...     qt.estimate_overlap(qt.TransportProblem(graph, 0, 1))
    ... except qt.NotFlatError:
    ...     print(graph.violating_cycle().defect)
    2.0
    """


class TooLargeError(TransportError):
    """The work would not fit in memory or would never finish, and was refused before it began.

    >>> try:
    ...     qt.estimate_overlap(qt.examples.karate(), device="default.qubit")
    ... except qt.TooLargeError:
    ...     print(qt.estimate_resources(qt.examples.karate()).num_wires, "wires")
    45 wires
    """
