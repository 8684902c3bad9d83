"""The pages at /, rendered on the server, and the report on a model."""
