"""Learning and recovering a gauge."""
