"""What a model says of new curves, and why."""
