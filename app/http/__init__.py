"""What every request passes through: access, limits, parsing, error answers, logs and metrics."""
