"""Keeping what is made from a revision of a mission, as a revision never changes."""

import functools
from collections.abc import Callable
from typing import TypeVar

from app.spacecraft.models import MissionRevision

Made = TypeVar("Made")

_KEPT = 2048


def once_for_each_revision(make: Callable[[MissionRevision], Made]) -> Callable[[MissionRevision], Made]:
    """The key is the hash of the text, so the text is fetched only the first time, and no row is held."""

    @functools.lru_cache(maxsize=_KEPT)
    def place_for(source: str, text_hash: str) -> list[Made]:
        return []

    @functools.wraps(make)
    def kept(revision: MissionRevision) -> Made:
        place = place_for(revision.source, revision.revision)
        if not place:
            place.append(make(revision))
        return place[0]

    return kept
