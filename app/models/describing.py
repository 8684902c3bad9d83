"""Where the released migration r0002 looks for `describe`. All other code takes it from `reporting`."""

from curvewise.reporting.summary import describe

__all__ = ["describe"]
