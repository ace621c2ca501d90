"""`groundtruth.Client` against the service and a virtual satellite, and the guide to the package."""

from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest

import groundtruth as gt
from groundtruth import _client
from tests.docs.manual import PAGES

URL = "http://testserver"


class Wire:
    """Carries a client's requests to the application. While the client sleeps, `meanwhile` is done."""

    def __init__(self, service, monkeypatch):
        self.service, self.requests, self.lost_replies = service, [], 0
        self.meanwhile = lambda: service.run_jobs(after_s=0)
        self.token = service.operator.headers["Authorization"].removeprefix("Bearer ")
        monkeypatch.setattr(
            httpx.Client, "_transport_for_url", self._transport(httpx.Client._transport_for_url)
        )
        monkeypatch.setattr(_client, "sleep", lambda _: self.meanwhile())

    def _transport(self, usual):
        return lambda client, url: (
            httpx.MockTransport(self._carry) if type(client) is httpx.Client else usual(client, url)
        )

    def _carry(self, request):
        self.requests.append(request)
        reply = self.service.client().request(
            request.method, request.url, headers=request.headers, content=request.read()
        )
        if request.method == "POST" and self.lost_replies:
            self.lost_replies -= 1
            raise httpx.ReadTimeout("timed out")
        return httpx.Response(reply.status_code, content=reply.content)


@pytest.fixture
def wire(service, monkeypatch):
    return Wire(service, monkeypatch)


@pytest.fixture
def client(wire):
    with gt.Client(URL, wire.token) as made:
        yield made


@pytest.fixture
def flown(service, wire):
    """TTU100 in contact, named Demo."""
    from tests.app.fixes.conftest import Ground

    service.store.clock.now = datetime(2026, 6, 11, 1, tzinfo=UTC)
    ground = Ground(service, "ttu100", "idle", (), 1.0, str, 10)
    service.operator.patch(ground.path, json={"name": "Demo"}).raise_for_status()
    wire.meanwhile = lambda: (service.run_jobs(after_s=0), ground.send())
    return ground


def test_the_guide_runs(flown, wire, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("biased.yaml").write_text(PAGES["python"].written_in("text")[0].text)
    flown.service.operator.patch(flown.path, json={"norad_id": 99999}).raise_for_status()
    names = {"url": URL, "token": wire.token}
    for example in PAGES["python"].written_in("python"):
        exec(compile(example.text, "python.md", "exec"), names)
    assert names["rates"].num_rows > 200
    assert flown.service.get(f"/commands/{names['ping'].id}")["succeeded"]

    with gt.Client(f"{URL}/api/v1/", wire.token) as client:
        served = client.validate("Demo", table_ids=client.upload_telemetry("Demo", names["flight"].telemetry))
        assert served.samples.num_rows == served.report.samples == 580
        assert served.summary in served._repr_html_()
        assert client.latest(flown.id)["gyro_x_dps"]["unit"] == "deg/s"


def test_a_command_whose_answer_is_lost_is_drafted_once(flown, wire, client):
    wire.lost_replies = 2
    client.wait(client.command("Demo", "ping", approve=True))
    keys = [request.headers["Idempotency-Key"] for request in wire.requests if request.method == "POST"]
    assert keys == keys[:1] * 3

    wire.lost_replies = 5
    with pytest.raises(gt.ServiceError, match="may have been done") as lost:
        client.command("Demo", "ping")
    client.command("Demo", "ping", key=lost.value.key)
    assert client.get(f"{flown.path}/commands", name="ping")["total"] == 2


def test_waiting_raises_unless_the_command_has_succeeded(flown, client):
    draft = client.command(flown.id, "set_housekeeping", {"every_s": 5})
    with pytest.raises(TimeoutError, match="may still run"):
        client.wait(draft, timeout_s=0)
    assert client.wait(client.approve(draft)).state in ("executed", "verified")
    with pytest.raises(gt.CommandError, match="is cancelled"):
        client.wait(client.cancel(client.command(flown.id, "ping"), "not now"))
    with pytest.raises(gt.ServiceError) as refused:
        client.command(flown.id, "reset", approve=True)
    assert refused.value.status in (403, 409)


def test_refusals_come_with_the_service_s_words(service, wire, client):
    service.add_spacecraft()
    with pytest.raises(gt.ServiceError, match=r"no spacecraft is named 'Prob'; there are \['Probe'"):
        client.latest("Prob")
    with pytest.raises(gt.ServiceError, match="has no result: the archive has no attitude"):
        client.validate("Probe")
    with pytest.raises(gt.ServiceError) as refused:
        gt.Client(URL, "wrong").spacecraft()
    assert refused.value.status == 401
    with pytest.raises(gt.InputError, match="should be a route"):
        client.get(f"{URL}/api/v1/spacecraft")
