"""Gauge fields in the two archive formats of lattice QCD: NERSC and ILDG."""
