"""One table of curves, be they in rows, in columns or in long form, and how to tell which."""
