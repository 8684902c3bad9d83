"""From bytes to text, from text to a grid of cells, and from cells to numbers and positions."""
