"""Local patterns in a curve, wherever they occur: the signals that filters slide along, and what is counted."""
