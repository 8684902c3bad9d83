"""The report on a model: one page that needs nothing else. Only its `routes` need the service."""

from curvewise.app.pages.report.contents import Record, render_report

__all__ = ["Record", "render_report"]
