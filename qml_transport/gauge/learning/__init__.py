"""Learning a connection from measured overlaps, through the transport circuit."""
