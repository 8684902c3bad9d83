"""A tiny model, for tests that call the storage functions themselves."""

import sqlalchemy as sa

from curvewise.engine import CurveSet, Settings, simulate
from tests.support.jobs import QUICK

SETTINGS = Settings.model_validate(QUICK)
CURVES = CurveSet(simulate("lda", 12, 0).channels, labels=["nul\x00", "é"] * 6)


def count(connection, table):
    return connection.scalar(sa.select(sa.func.count()).select_from(table))
