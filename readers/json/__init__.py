"""A curve set, or any request, as JSON."""
