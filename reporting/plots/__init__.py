"""Plots as inline SVG.

No text of the user's is ever drawn: titles and legends are HTML beside the plot. There they are escaped like any other
text, wrap on a narrow screen, and use the browser's fonts for any script.
"""
