"""Every patch to PennyLane. Each leaves alone the circuits that hold no template."""
