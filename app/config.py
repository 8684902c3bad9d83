"""The service's settings, each read from an environment variable."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MIB = 2**20


def _split(entries: Any) -> Any:
    return tuple(filter(None, map(str.strip, entries.split(",")))) if isinstance(entries, str) else entries


def _as_prefix(text: str) -> str:
    """With a slash before and none after. It goes into links and headers, so it holds nothing that needs escaping."""
    parts = [part for part in text.strip().split("/") if part]
    if not all(re.fullmatch(r"[\w.~@-]+", part, re.ASCII) and part.strip(".") for part in parts):
        raise ValueError("it must be a path such as /curvewise, of letters, digits and . _ ~ @ -")
    return "".join(f"/{part}" for part in parts)


def _as_origin(text: str) -> str:
    """As a browser writes it: in lower case, with no last slash and no default port."""
    origin = text.lower().removesuffix("/")
    if origin != "*" and not re.fullmatch(r"[a-z][a-z\d+.-]*://([\w.-]+|\[[\da-f:]+\])(:\d+)?", origin, re.ASCII):
        raise ValueError("each must be a site such as https://lims.example.org, with no path, or *")
    return origin.removesuffix({"http": ":80", "https": ":443"}.get(origin.partition(":")[0], ""))


Keys = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split), Field(repr=False)]
Origins = Annotated[tuple[Annotated[str, AfterValidator(_as_origin)], ...], NoDecode, BeforeValidator(_split)]


class Config(BaseSettings):
    """docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="CURVEWISE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    database_url: str = Field("sqlite:///curvewise.db", repr=False)
    api_keys: Keys = ()
    predict_keys: Keys = ()
    root_path: Annotated[str, AfterValidator(_as_prefix)] = ""
    cors_origins: Origins = ()
    dask_scheduler: str | None = None
    dask_wait_seconds: float = Field(300.0, gt=0)
    max_body_bytes: int = Field(256 * MIB, gt=0)
    max_work_bytes: int | None = Field(None, gt=0)
    max_queued_jobs: int = Field(1000, gt=0)
    keep_runs_days: float | None = Field(None, gt=0, le=365_000)
    lease_seconds: float = Field(30.0, gt=0)
    max_tries: int = Field(3, gt=0)
    max_fit_seconds: float = Field(4 * 3600.0, gt=0)
    fit_threads: int | None = Field(None, gt=0)
    fit_niceness: int = Field(10, ge=0, le=19)
    model_cache_bytes: int = Field(512 * MIB, ge=0)
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"


def read_config() -> Config:
    """The settings, or an exit that names the bad one. Its value is not shown: it may be a key or a password."""
    try:
        return Config()
    except ValidationError as error:
        faults = {str(fault["loc"][0]).upper(): fault["msg"].removeprefix("Value error, ") for fault in error.errors()}
        raise SystemExit("\n".join(f"CURVEWISE_{name}: {fault}." for name, fault in faults.items())) from None
