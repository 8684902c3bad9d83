"""What a family must provide to be a member of an ensemble, and how members are calibrated and pooled."""
