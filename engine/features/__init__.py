"""Feature maps: from a prepared curve to the numbers that a Gaussian process or a forest sees."""
