"""Instruments' own binary and XML formats, one to a module. Their text exports are in `readers/exports`.

Each was written from public descriptions of the format.
"""
