"""How a route gets what the application holds."""

from typing import Annotated

from fastapi import Depends, Request

from curvewise.app.config import Config
from curvewise.app.database.connections import Database


async def _config(request: Request) -> Config:
    return request.app.state.config


async def _database(request: Request) -> Database:
    return request.app.state.database


AppConfig = Annotated[Config, Depends(_config)]
AppDatabase = Annotated[Database, Depends(_database)]
