"""What the terminal tells a visitor."""

from app.cli.terminal import paragraph, say
from app.database.store import Store
from app.demo.fleet import FAULTY, IMAGER, SPARE
from app.demo.setup import DIRECTOR, OPERATOR, Demo
from app.planning.models import StoredPlan
from app.planning.status import activity_of
from onboard_models.timescales import datetime_from_tai


def print_tour(store: Store, demo: Demo, address: str) -> None:
    say()
    say("SIMULATED: three virtual satellites, always in contact. Open this link:", bold=True)
    say()
    say(f"    {address}/login?link={demo.login_secrets[DIRECTOR]}")
    say()
    stops = (
        f"Find the fault. {FAULTY} has an alarm. Its Attitude tab says why, and drafts the fix. "
        "Approve that, and the attitude is valid again within a few minutes.",
        _plan_stop(store, demo.plan_id),
        f"Send a command from the Commanding tab of {SPARE}, and watch it verify.",
        f"Send the sample image from the Firmware tab of {FAULTY}. Activating it needs a second person, "
        "whose link is for a private window:",
    )
    for number, stop in enumerate(stops, 1):
        paragraph(stop, lead=f" {number}. ")
    say()
    say(f"    {address}/login?link={demo.login_secrets[OPERATOR]}")
    say()
    say("Both links work for as long as the demo runs. Ctrl-C stops it and deletes its data.")


def _plan_stop(store: Store, plan_id: int) -> str:
    with store.read() as tx:
        activities = [activity_of(row) for row in tx.get(StoredPlan, plan_id).activities]
    uplink_at = datetime_from_tai(min(one.uplink.span.end_tai_s for one in activities if one.uplink))
    begins_at = datetime_from_tai(min(one.span.start_tai_s for one in activities))
    return (
        f"Read the rehearsal under Plans, and approve it before its contact ends at {uplink_at:%H:%M} UTC. "
        f"{IMAGER} then flies it from {begins_at:%H:%M}."
    )
