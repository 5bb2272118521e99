"""The errors that this package raises."""


class TransportError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class NotFlatError(TransportError):
    """The labels around some cycle do not multiply to the identity."""


class TooLargeError(TransportError):
    """The work would not fit in memory, and was refused before allocating."""
