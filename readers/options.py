"""The options that say how to read a file."""

from curvewise._file_options import FileOptions, LayoutName, is_none

__all__ = ["FileOptions", "LayoutName", "is_none"]
