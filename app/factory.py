"""The application, put together."""

import mimetypes
from functools import cache, partial
from importlib.metadata import version

from fastapi import Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from curvewise.app import health
from curvewise.app.config import Config
from curvewise.app.database.connections import Database
from curvewise.app.datasets import routes as datasets
from curvewise.app.evaluations import routes as evaluations
from curvewise.app.http.access import DOCS_ASSETS, Access
from curvewise.app.http.admission import Admission
from curvewise.app.http.budget import Budget
from curvewise.app.http.dependencies import check_deletion
from curvewise.app.http.error_handlers import refuse
from curvewise.app.http.gateway import Gateway, InnerGateway, Shortcut
from curvewise.app.http.openapi import document
from curvewise.app.http.request_processes import RequestPool
from curvewise.app.inference_protocol import routes as inference_protocol
from curvewise.app.jobs import routes as jobs
from curvewise.app.models import routes as models
from curvewise.app.models.cache import ModelCache
from curvewise.app.observability.logs import configure_logs
from curvewise.app.observability.metrics import Metrics
from curvewise.app.pages import routes as pages
from curvewise.app.pages.rendering import error_page
from curvewise.app.predictions import routes as predictions
from curvewise.app.runs import routes as runs

DESCRIPTION = """Classifies curves and says how sure it is.

Post labelled curves to `/v1/jobs`, wait for the job, then send new curves to `/v1/models/{name}/predict`.
The examples run as they stand, in that order."""


def create_app(config: Config, database: Database, access: Access) -> FastAPI:
    """The server's application. Close its `state.request_pool` at the end."""
    app, budget = _routes(config, database), Budget(config.max_work_bytes)
    app.state.request_pool = RequestPool(partial(create_inner_app, config), __name__, budget.total)
    app.add_middleware(Gateway, access, app.state.metrics, config, Admission(budget, app.state.request_pool))
    return app


def create_inner_app(config: Config) -> FastAPI:
    """A request process's copy, which keeps in memory only the model that it last used."""
    configure_logs(config.log_level)
    app = _routes(config.model_copy(update={"model_cache_bytes": 0}), Database(config.database_url))
    app.add_middleware(InnerGateway)
    return app


def _routes(config: Config, database: Database) -> FastAPI:
    # Windows takes these from its registry, which often says text/plain. A browser then refuses the files of /docs.
    mimetypes.add_type("text/javascript", ".js")
    mimetypes.add_type("text/css", ".css")
    app = FastAPIOffline(
        title="Curvewise",
        version=version("curvewise"),
        description=DESCRIPTION,
        redoc_url=None,
        static_url=DOCS_ASSETS,
        redirect_slashes=False,
        dependencies=[Depends(check_deletion)],
        # Merely asking whether OpenTelemetry is set up costs every request 15 µs.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        # By default Swagger UI sends the document's address to an outside validator.
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    app.state.config = config
    app.state.database = database
    app.state.models = ModelCache(database, config.model_cache_bytes)
    app.state.metrics = Metrics()
    app.state.closing = False
    app.state.error_page = error_page

    app.include_router(jobs.router)
    app.include_router(predictions.router)
    app.include_router(models.router)
    app.include_router(models.review_router)
    app.include_router(evaluations.router)
    app.include_router(runs.router)
    app.include_router(datasets.router)
    app.include_router(inference_protocol.router)
    app.include_router(health.router)
    app.include_router(pages.router)

    routes = (route for route in predictions.router.routes if isinstance(route, APIRoute))
    shortcut = next(route for route in routes if route.endpoint is predictions.predict)
    app.add_middleware(Shortcut, shortcut)
    app.add_exception_handler(HTTPException, refuse)
    app.add_exception_handler(RequestValidationError, refuse)
    app.openapi = cache(partial(document, app))  # type: ignore[method-assign]
    return app
