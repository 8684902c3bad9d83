"""From records to a curve set: which field is what, and how it fits a model."""
