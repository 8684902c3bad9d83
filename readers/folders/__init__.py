"""Many files as one set of curves: a zip, a folder or a list, and the table of labels that goes with them."""
