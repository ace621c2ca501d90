"""What follows each event of `app.events`, in order."""

from collections.abc import Callable
from typing import Any

from app.alarms import archive_changes as limits
from app.archive.events import ClockRunsEnded, DecodingReplaced, RowsAdded, RowsMoved
from app.calibration import withdrawn_elements as calibration
from app.commanding.events import ElementsProposed
from app.database.store import Transaction
from app.fixes import withdrawn_elements as fixes
from app.orbits import onboard
from app.orbits.events import ElementsWithdrawn, HeldElementsWithdrawn, OrbitChanged
from app.spacecraft.events import CatalogueNumberChanged
from app.validation import archive_changes as windows
from app.validation import orbit_changes as validation

LISTENERS: dict[type, tuple[Callable[[Transaction, Any], None], ...]] = {
    RowsAdded: (windows.validate_added, limits.check_added),
    RowsMoved: (windows.validate_moved, limits.check_newly_timed),
    ClockRunsEnded: (windows.validate_ended_runs,),
    DecodingReplaced: (limits.check_replacement, windows.validate_replacement),
    CatalogueNumberChanged: (validation.follow_catalogue_number,),
    OrbitChanged: (validation.follow_orbit,),
    ElementsProposed: (onboard.object_to_suspect_set,),
    HeldElementsWithdrawn: (onboard.cancel_uploads,),
    # Fixes are traced to the set through results that the last two then take away.
    ElementsWithdrawn: (
        onboard.cancel_uploads,
        fixes.cancel_fixes,
        calibration.set_fits_aside,
        validation.validate_anew,
    ),
}
