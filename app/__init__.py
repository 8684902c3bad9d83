"""The service: a folder for each resource, on the HTTP, database and observability code that they share."""
