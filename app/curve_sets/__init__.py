"""Curve sets as JSON and as stored bytes."""
