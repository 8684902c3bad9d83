"""/v1/models/{name}/evaluations."""

from fastapi import APIRouter

router = APIRouter(prefix="/v1/models", tags=["Review and release"])
