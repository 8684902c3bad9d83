"""All the pages' routes. Each page has a module, and a template of the same name."""

from fastapi import APIRouter

from curvewise.app.pages import (
    classify,
    dataset,
    external_tests,
    home,
    instruments,
    job,
    monitoring,
    report,
    results,
    review,
    run,
    versions,
)

router = APIRouter()
router.include_router(report.router)
for page in (home, dataset, job, classify, run, results, monitoring, review, instruments, external_tests, versions):
    router.include_router(page.router, include_in_schema=False)
