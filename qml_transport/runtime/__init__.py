"""Where circuits run: devices, executors, and the patches to PennyLane."""
