"""Speed as ratios to peers, all measured in one run: `python -m benchmarks.speed`."""
