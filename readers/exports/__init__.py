"""Instruments' text and spreadsheet exports that are known by a signature, with a module for each."""
