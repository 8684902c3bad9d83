"""What is said of a model or of an answer. The API, the pages, the terminal and `Classifier` all say it from here.

Nothing here knows of HTTP or SQL. This file imports nothing, so that the command line can start without NumPy.
"""
