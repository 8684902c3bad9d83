"""The service's settings, each read from an environment variable."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

MIB = 2**20


def _split(keys: Any) -> Any:
    return tuple(filter(None, map(str.strip, keys.split(",")))) if isinstance(keys, str) else keys


Keys = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split), Field(repr=False)]


class Config(BaseSettings):
    """docs/operations.md explains each."""

    model_config = SettingsConfigDict(env_prefix="CURVEWISE_", env_ignore_empty=True, frozen=True, allow_inf_nan=False)

    database_url: str = Field("sqlite:///curvewise.db", repr=False)
    api_keys: Keys = ()
    predict_keys: Keys = ()
    dask_scheduler: str | None = None
    max_body_bytes: int = Field(256 * MIB, gt=0)
    max_queued_jobs: int = Field(1000, gt=0)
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
        faults = (f"CURVEWISE_{str(fault['loc'][0]).upper()}: {fault['msg']}." for fault in error.errors())
        raise SystemExit("\n".join(faults)) from None
