import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from telemetry.elements.reading import read_elements
from telemetry.elements.tle import format_tle
from telemetry.input_file import InputFile
from tests.app.arc import simulated_elements

TLE = simulated_elements().content


class Catalogue(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        status, body = self.server.answer
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body or b"")
        while body is None and not self.server.closing.wait(0.02):
            self.wfile.write(b" ")

    def log_message(self, *_):
        pass


@pytest.fixture
def catalogue(monkeypatch):
    """A server of elements on loopback. With None for a body, it never stops answering."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Catalogue) as server:
        server.answer, server.asked, server.closing = (200, TLE), [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/gp?key=hush"
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.closing.set()
        server.shutdown()


def test_a_fetched_set_that_jumps_is_held_and_once_withdrawn_stays_so(service, catalogue):
    path = service.add_spacecraft()
    (elements,) = read_elements(InputFile("served", TLE))
    opposite = replace(elements, mean_anomaly_deg=(elements.mean_anomaly_deg + 180) % 360)
    service.upload(f"{path}/elements", "\n".join(format_tle(opposite)))
    service.admin.put("/element-sources/1", json={"url": catalogue.url, "every_hours": 2})
    service.run_jobs()
    assert [alarm["kind"] for alarm in service.get("/alarms", cleared=False)["items"]] == ["elements"]
    service.operator.post("/elements/2/withdrawal").raise_for_status()
    service.run_jobs(after_s=7200)
    assert [item["status"] for item in service.get(f"{path}/elements")["items"]] == ["withdrawn", "in_use"]


def test_elements_are_fetched_only_while_an_admin_has_set_a_source(service, catalogue, both_databases):
    path = service.add_spacecraft()
    assert service.admin.get("/element-sources/1").status_code == 404
    service.admin.put("/element-sources/1", json={"url": catalogue.url, "every_hours": 2})
    service.run_jobs()
    service.run_jobs(after_s=3600)
    assert len(catalogue.asked) == 1
    service.run_jobs(after_s=3600)
    assert len(catalogue.asked) == 2
    assert [item["source"] for item in service.get(f"{path}/elements")["items"]] == ["127.0.0.1"]
    source = service.admin.get("/element-sources/1")
    assert (source.json()["error"], source.json()["checked_at"][:16]) == (None, "2026-03-21T02:01")
    assert "hush" not in source.text + service.admin.get("/audit").text
    service.admin.delete("/element-sources/1")
    service.run_jobs(after_s=86_400)
    assert len(catalogue.asked) == 2


@pytest.mark.parametrize(
    ("answer", "shown"),
    [
        ((503, b""), "answered 503"),
        ((302, b""), "set the URL that it redirects to"),
        ((200, b"No GP data found"), "127.0.0.1"),
        ((200, TLE * 40_000), "over 5 MB"),
        ((200, None), "did not finish answering"),
    ],
    ids=["down", "moved", "no elements", "too large", "endless"],
)
def test_a_failed_fetch_is_shown_and_the_next_is_still_made(service, catalogue, monkeypatch, answer, shown):
    path = service.add_spacecraft()
    catalogue.answer = answer
    service.admin.put("/element-sources/1", json={"url": catalogue.url})
    with monkeypatch.context() as patch:
        if answer[1] is None:
            patch.setattr("app.orbits.refresh.TIME_LIMIT_S", 0.3)
        service.run_jobs()
    error = service.admin.get("/element-sources/1").json()["error"]
    assert shown in error
    assert "hush" not in error
    assert error in [job["error"] for job in service.get("/jobs", kind="refresh_elements")["items"]]
    assert "/elsewhere" not in catalogue.asked
    assert service.get(f"{path}/elements")["total"] == 0
    catalogue.answer = 200, TLE
    service.run_jobs(after_s=6 * 3600)
    assert service.get(f"{path}/elements")["total"] == 1
