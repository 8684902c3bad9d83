"""The report on a model: one page that needs nothing else."""
