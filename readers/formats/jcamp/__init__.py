"""JCAMP-DX, after McDonald and Wilks 1988, Applied Spectroscopy 42, and Davies and Lampen 1993, 47, for NTUPLES."""
