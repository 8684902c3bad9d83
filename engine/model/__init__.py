"""The fitted model, its sense of what is unusual, and its file."""
