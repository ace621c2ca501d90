"""Which findings have a fix, and how each stands, before anyone asks for it."""

from dataclasses import dataclass
from typing import Any, get_args

from app.database.store import Transaction
from app.fixes.schemas import NewFix
from app.fixes.service import Prospect, finding_prospect
from app.spacecraft.models import Spacecraft
from app.validation.models import ValidationRun
from telemetry.twin.results import Finding

_FIXABLE = get_args(NewFix.model_fields["cause"].annotation)


@dataclass(frozen=True)
class Offer:
    request: NewFix
    prospect: Prospect


def offer_for(tx: Transaction, spacecraft: Spacecraft, run: ValidationRun, finding: Finding) -> Offer | None:
    """None if no command can mend its cause."""
    if finding.cause not in _FIXABLE:
        return None
    found: dict[str, Any] = {"cause": finding.cause, "sensor": finding.estimate.get("sensor")}
    request = NewFix.model_construct(**found)
    return Offer(request, finding_prospect(tx, spacecraft, run, request))
