"""Flying the past, as fast as the processor allows. Frames and commands take the gateway's own steps."""

from dataclasses import dataclass, replace

import numpy as np

from app.archive.service import ingest_frames
from app.commanding import dispatch
from app.commanding.approval import approve_sequence
from app.commanding.drafting import draft
from app.commanding.models import Sending
from app.commanding.uplink import uplink_of
from app.database.store import Store
from app.flatsat.satellite import Satellite
from app.links.following import follow
from app.spacecraft.service import locked_spacecraft, mission_in_force
from onboard_models.orbit import Orbit
from onboard_models.timescales import datetime_from_tai
from telecommands.packing import prepare
from telemetry.frames.batch import FrameBatch

RELAY = "Simulated relay"
"""The station of every link. It is always in view, so that nobody has to wait for a pass."""

_REPLY_S = 1.0


@dataclass(frozen=True)
class DemoSpacecraft:
    spacecraft_id: int
    orbit: Orbit
    satellite: Satellite

    def fly(self, store: Store, duration_s: float) -> None:
        """The frames are received together at the end, as stored telemetry is."""
        frames = self.satellite.advance(duration_s).frames
        batch = FrameBatch.of(frames, np.full(len(frames), self.satellite.tai_s))
        with self._then(store).write() as tx:
            spacecraft = locked_spacecraft(tx, self.spacecraft_id)
            ingest_frames(tx, spacecraft, batch, RELAY)
            while not follow(tx, spacecraft, uplink_of(tx, spacecraft.id)):
                pass

    def command(self, store: Store, person: str, name: str, **arguments: object) -> None:
        """Drafts, approves and sends it, and hears the answer."""
        with self._then(store).acting_as(person).write() as tx:
            spacecraft = locked_spacecraft(tx, self.spacecraft_id)
            sequence = draft(tx, spacecraft, [prepare(mission_in_force(spacecraft), name, arguments)])
            approve_sequence(tx, sequence, sequence.digest)
        self.send_next(store)

    def send_next(self, store: Store) -> None:
        with self._then(store).write() as tx:
            spacecraft = locked_spacecraft(tx, self.spacecraft_id)
            opening = dispatch.Opening(RELAY, self.satellite.tai_s, 10 * _REPLY_S)
            claim = dispatch.claim(tx, spacecraft, uplink_of(tx, spacecraft.id), opening)
            assert claim, "the command was held back"
            dispatch.note_left(tx, tx.get(Sending, claim.sending_id))
        self.satellite.receive(claim.outgoing.frame)
        self.fly(store, _REPLY_S)

    def _then(self, store: Store) -> Store:
        return replace(store, clock=lambda: datetime_from_tai(self.satellite.tai_s))
