import socket
from collections import defaultdict

import pytest

from app.planning import making
from app.planning.models import StoredPlan
from app.validation.arcs import read_arc
from app.validation.models import ValidationRun
from app.validation.run import validate_tables
from app.validation.service import save_result
from tests.app.arc import simulated_elements, simulated_table


@pytest.fixture
def real(service, new_probe, monkeypatch):
    """Fills the database, and gives values that exist, by the name of the field that takes them."""
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("a request opened a connection"))

    def post(path, **body):
        reply = service.admin.post(path, json=body)
        assert reply.is_success, reply.text
        return reply.json()

    place, step = {"latitude_deg": 78.2, "longitude_deg": 15.4}, {"name": "ping"}
    other_id = service.operator.get("/me").json()["id"]
    flier, probe = (
        service.add_spacecraft(name="Flier", mission="ttu100"),
        new_probe("limits: {volts: {warning: [7, 8]}}"),
    )
    probe.hear([(1, probe.hk(1, 9.0)), (2, probe.note(1, b"hi")), (3, probe.packet(9, 0, b"?"))])
    tle, table = simulated_elements().content, b"".join(simulated_table().content.splitlines(True)[:200])
    for path in (flier, probe.path):
        service.upload(f"{path}/elements", tle).raise_for_status()
        service.admin.put(path.replace("spacecraft", "element-sources"), json={"url": "http://127.0.0.1/"})
    table_id = service.upload(f"{probe.path}/tables", table).json()["id"]
    validation_id = post(f"{probe.path}/validations", table_ids=[table_id])["id"]
    post(f"{probe.path}/calibrations", subject="gyro")
    post("/stations", name="Svalbard", **place)
    post("/links", spacecraft_id=1, url="udp://127.0.0.1:1", station="home")
    post(f"{flier}/requests", name="Sun", request={"kind": "sun_point"})
    post("/plans", days=0.2)
    digests = [
        post(f"{flier}/commands", **step)["digest"],
        post(f"{flier}/sequences", steps=[step])["digest"],
    ]
    service.upload(f"{flier}/firmware", bytes(range(256)), "adcs.bin").raise_for_status()
    spare, station = post("/tokens", label="spare"), post("/tokens", label="station", spacecraft_id=probe.id)
    _add_results(service.store, probe.id, table_id, validation_id)
    return defaultdict(
        lambda: [1],
        spacecraft_id=[1, probe.id],
        table_ids=[table_id],
        elements_id=[2],
        validation_id=[validation_id],
        user_id=[other_id],
        token_id=[spare["id"]],
        token=[station["secret"]],
        digest=digests,
        parameter=["volts"],
        packet=["hk"],
        time=[probe.get("series", parameter="volts")["times"][0]],
        command=[step["name"]],
        mission=["opssat"],
        extension=["csv"],
        file=[tle, table, probe.hk(9), probe.MISSION.encode()],
        **{name: [value] for name, value in place.items()},
    )


def _add_results(store, spacecraft_id, table_id, validation_id):
    arc = read_arc(store, spacecraft_id, [table_id], None, None)
    with store.write() as tx:
        save_result(
            tx, tx.get(ValidationRun, validation_id), validate_tables(arc.tables, arc.orbit, arc.mission)
        )
        brief = making._brief(tx, stored := tx.get(StoredPlan, 1))
        plan = making.optimise(brief.problem)
        making._save(tx, stored, brief, plan, [making._packed(brief, each) for each in plan.activities])
        making.order_rehearsal(tx, stored)
