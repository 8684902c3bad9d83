"""Predictions that are kept, what their samples proved to be, and how a model does over time."""
