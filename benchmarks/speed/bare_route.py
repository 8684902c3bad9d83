"""The framework's limit: a FastAPI route that parses a prediction's body and does nothing with it."""

from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()


class Body(BaseModel):
    curves: list[list[float]]


@app.post("/predict")
async def predict(body: Body) -> int:
    return len(body.curves)
