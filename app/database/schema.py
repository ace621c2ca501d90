"""Every table of the service, for Alembic to compare with a database."""

import importlib

from app.database.base import Base

for _noun in (
    "accounts",
    "alarms",
    "archive",
    "audit",
    "calibration",
    "commanding",
    "firmware",
    "fixes",
    "idempotency",
    "jobs",
    "links",
    "orbits",
    "planning",
    "stations",
    "spacecraft",
    "validation",
):
    importlib.import_module(f"app.{_noun}.models")

METADATA = Base.metadata
