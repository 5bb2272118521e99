"""The methods of ``estimate_overlap``.

Each is the module of its name, whose ``METHOD`` is a plan that gives an ``Estimate``. A new one
needs that file and a line in the table below, from which the command line takes its help.
"""

SUMMARIES = {
    "transducer": "the paper's circuit",
    "chain": "the fewest calls",
    "sampling": "the fewest qubits and the shortest circuits",
    "heralded": "plain amplitude estimation",
}
