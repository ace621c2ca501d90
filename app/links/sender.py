"""The work of one link: archive what it hears, and send what is due.

A command takes two transactions. The first claims and records it. The second checks, under the spacecraft's
lock, that the lease and the claim still stand, and writes to the socket while it holds that lock. The lease
changes hands under the same lock, so a sender that wakes from a pause either is still the only one, or finds
out before it sends.
"""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from app.archive.frames import station_named
from app.commanding import dispatch
from app.commanding.models import CommandState, UplinkState
from app.commanding.states import move
from app.commanding.uplink import inhibit_in_force, uplink_of
from app.database.store import Store, Transaction
from app.firmware import transfers
from app.links import service
from app.links.archiving import Downlink, archive
from app.links.following import follow, is_at_rest
from app.links.models import StoredLink
from app.links.modem import Modem
from app.spacecraft.models import Spacecraft
from app.spacecraft.service import locked_spacecraft, mission_in_force
from app.transports.addresses import open_link
from app.transports.link import MaybeSentError, NotSentError
from onboard_models.errors import InputError
from onboard_models.timescales import tai_from_datetime
from telecommands.packing import Stamp

_SOCKET_TIMEOUT_S = 2.0
_READY_WAIT_S = 0.25
_BURST_GAP_S = 0.02
_UNREAD_REAL_S = 1.0


class LinkLostError(Exception):
    """The link was removed, or another sender has it."""


@dataclass(frozen=True)
class _Held:
    tx: Transaction
    spacecraft: Spacecraft
    link: StoredLink

    def forbids(self) -> str | None:
        if inhibit_in_force(self.tx):
            return "the uplink is inhibited"
        return None if self.link.transmits else "the link does not transmit"


class Sender:
    def __init__(self, store: Store, link: StoredLink) -> None:
        """Takes the lease and only then connects. `LinkLostError` if another has it."""
        self._store, self.name = store, uuid.uuid4().hex
        self._link_id, self._spacecraft_id, self.station = link.id, link.spacecraft_id, link.station
        self._batch: transfers.ClaimedBatch | None = None
        self._sent_of_batch = 0
        self.in_contact, self.noted_problem = False, link.problem
        self.contact_real_s = service.contact_real_s(link, store.settings)
        """These three are as of the last step."""
        self._bit_rate_bps = None
        with self._holding(taking=True) as held:
            with suppress(InputError):  # It listens even under a mission that cannot be read.
                self._bit_rate_bps = _bit_rate_bps(held)
            station_id = station_named(held.tx, link.station).id
        self.modem = Modem(open_link(link.url, self._bit_rate_bps, _SOCKET_TIMEOUT_S), store.clock)
        self.downlink = Downlink(self.modem, link.spacecraft_id, station_id)

    def step(self) -> bool:
        """Does what can be done now, and says whether there is more."""
        archive(self._store, self.downlink)
        is_ready = self.modem.ready(_READY_WAIT_S)
        with self._holding() as held:
            if _bit_rate_bps(held) != self._bit_rate_bps:
                raise LinkLostError("the mission's bit rate has changed")
            held.link.problem = self.noted_problem = self.modem.problem
            self.contact_real_s = service.contact_real_s(held.link, held.tx.settings)
            if (uplink := self._followed(held)) is None:
                return True
            opening = service.opening_of(held.tx, held.link, uplink)
            self.in_contact = opening.heard_tai_s is not None
            if not is_ready:
                return self.modem.problem is None and self._batch is not None
            if (self._batch is None and is_at_rest(held.tx, held.spacecraft)) or held.forbids():
                return False
            claim = dispatch.claim(held.tx, held.spacecraft, uplink, opening)
            batch = None if claim else self._next_batch(held, uplink, opening)
        if batch is not self._batch:
            self._batch, self._sent_of_batch = batch, 0
        if claim:
            self._send_command(claim)
        return bool(batch and opening.heard_tai_s and self._send_batch(batch, opening))

    def release(self) -> None:
        with self._holding() as held:
            held.link.holder = held.link.held_until = None

    @contextmanager
    def _holding(self, *, taking: bool = False) -> Iterator[_Held]:
        """The time is read again once the lock is had, which may have been slow."""
        with self._store.write() as tx:
            spacecraft = locked_spacecraft(tx, self._spacecraft_id)
            link = tx.session.get(StoredLink, self._link_id)
            if not (link and (taking or link.holder == self.name) and service.hold(tx, link, self.name)):
                raise LinkLostError
            yield _Held(self._as_of_now(tx), spacecraft, link)

    def _followed(self, held: _Held) -> UplinkState | None:
        """None while there is more to read of what has been heard."""
        uplink = uplink_of(held.tx, self._spacecraft_id)
        is_read = not self._is_behind_its_modem(held.tx) and follow(held.tx, held.spacecraft, uplink)
        return uplink if is_read else None

    def _is_behind_its_modem(self, tx: Transaction) -> bool:
        """What was heard during a long wait for the lock may be an answer, or forbid a command."""
        limit = timedelta(seconds=_UNREAD_REAL_S * tx.settings.clock_speed)
        return any(tx.now - time > limit for time, _ in self.modem.unarchived(1))

    def _as_of_now(self, tx: Transaction) -> Transaction:
        return replace(tx, now=self._store.clock())

    def _send_command(self, claim: dispatch.Claim) -> None:
        """If this is cut short, the command times out as unknown."""
        with self._holding() as held:
            if (sending := dispatch.still_claimed(held.tx, claim)) is None:
                return
            try:
                # The clock is read after the last query, as the database may have hung in any of them.
                if reason := held.forbids() or dispatch.staleness(self._as_of_now(held.tx), sending):
                    raise NotSentError(reason)
                self.modem.send(claim.outgoing)
            except NotSentError as error:
                dispatch.withhold(held.tx, sending, str(error))
            except MaybeSentError as error:
                move(held.tx, sending.command, CommandState.UNKNOWN, f"the link broke as it left: {error}")
            else:
                dispatch.note_left(held.tx, sending)

    def _next_batch(
        self, held: _Held, uplink: UplinkState, opening: dispatch.Opening
    ) -> transfers.ClaimedBatch | None:
        if self._batch and transfers.may_go_on(held.tx, uplink, self._batch, self._sent_of_batch):
            return self._batch
        return transfers.claim_batch(held.tx, held.spacecraft, uplink, opening)

    def _may_go_on(self, held: _Held, batch: transfers.ClaimedBatch) -> bool:
        uplink = self._followed(held)
        return uplink is not None and transfers.may_go_on(held.tx, uplink, batch, self._sent_of_batch)

    def _send_batch(self, batch: transfers.ClaimedBatch, opening: dispatch.Opening) -> bool:
        """Sends for as long as the link takes frames at once. One that fails counts as lost in the air."""
        while self._sent_of_batch < len(batch.commands):
            if not self.modem.ready(_BURST_GAP_S):
                return True
            if batch.is_guarded:
                archive(self._store, self.downlink)
            with self._holding() as held:
                if batch.is_guarded and not self._may_go_on(held, batch):
                    return True
                if held.forbids() or (transfer := transfers.still_batched(held.tx, batch)) is None:
                    return False
                telecommand, count = batch.commands[self._sent_of_batch]
                self._sent_of_batch += 1
                stamp = Stamp(count, tai_from_datetime(held.tx.now))
                with suppress(NotSentError, MaybeSentError):
                    self.modem.send(dispatch.sealed_for(held.spacecraft, telecommand, stamp))
                transfers.note_batch_sent(held.tx, transfer, opening.wait_s)
        self._batch = None
        return False


def _bit_rate_bps(held: _Held) -> float:
    return mission_in_force(held.spacecraft).uplink.bit_rate_bps * held.tx.settings.clock_speed
