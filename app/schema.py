"""Every table of the service, for Alembic to compare with a database."""

import app.accounts.models
import app.alarms.models
import app.archive.models
import app.audit.models
import app.calibration.models
import app.commanding.models
import app.firmware.models
import app.fixes.models
import app.idempotency.models
import app.jobs.models
import app.links.models
import app.orbits.models
import app.planning.models
import app.spacecraft.models
import app.stations.models
import app.validation.models  # noqa: F401
from app.database.base import Base

METADATA = Base.metadata
