"""Importing this module registers the fast path of every template that has one."""

from qml_transport.simulators import (  # noqa: F401
    amplitude_outcomes,
    chain_outcomes,
    estimation_outcomes,
    frustration_outcomes,
    orbit_outcomes,
    transport_outcomes,
)
