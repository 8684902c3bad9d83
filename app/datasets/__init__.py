"""Uploaded curves: the routes, their storage, and the readers of every file format."""
