"""Training jobs, and the queue that they wait in."""
