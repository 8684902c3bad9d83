"""All the pages' routes."""

from fastapi import APIRouter

from curvewise.app.pages import classifying, releasing, report, reviewing, training

router = APIRouter()
router.include_router(report.router)
for pages in (training, classifying, reviewing, releasing):
    router.include_router(pages.router, include_in_schema=False)
