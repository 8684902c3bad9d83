"""Uploaded curves."""
