"""What spectrometers write, one module a maker's format. Each was written from public descriptions of the format."""
