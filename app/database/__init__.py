"""Connections, tables, migration and backup."""
