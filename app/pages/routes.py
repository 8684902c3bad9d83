"""All the pages' routes."""

from fastapi import APIRouter

from curvewise.app.pages import models, training
from curvewise.app.pages.report import routes as report

router = APIRouter()
router.include_router(report.router)
router.include_router(training.router, include_in_schema=False)
router.include_router(models.router, include_in_schema=False)
