"""Group synchronization: the gauge that best explains noisy labels."""
