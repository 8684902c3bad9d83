"""How accurate and how well calibrated the default model is, measured through the HTTP API."""
