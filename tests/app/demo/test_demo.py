import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager

import httpx
import pytest

from tests.app.processes import GROUNDTRUTH

PRESENT = "2027-03-20T10:30:00Z"


@contextmanager
def running_demo(folder, stop_signal):
    """It must ignore the service's own database and broker, stop quietly, and leave nothing."""
    variables = {
        "TMPDIR": str(folder),
        "GROUNDTRUTH_DATA_DIR": str(folder / "real"),
        "GROUNDTRUTH_BROKER_URL": f"redis+socket://{folder}/absent",
        "GROUNDTRUTH_CLOCK_START": PRESENT,
        "GROUNDTRUTH_CLOCK_SINCE": str(time.time()),
    }
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*GROUNDTRUTH, "demo", "--port", "0"], env=os.environ | variables, **pipes) as demo:
        try:
            yield demo
            demo.send_signal(stop_signal)
            errors = demo.communicate(timeout=120)[1]
        finally:
            demo.kill()
    assert (demo.returncode, "Traceback" in errors, list(folder.iterdir())) == (0, False, []), errors


class Visitor:
    def __init__(self, client, link):
        self.client, self.page = client, client.get(link).raise_for_status()
        client.base_url = self.page.url.join("/api/v1")
        client.headers["X-CSRF-Token"] = re.search(r'name="csrf-token" content="(\w+)"', self.page.text)[1]

    def get(self, path):
        return self.client.get(path).raise_for_status().json()

    def post(self, path, **body):
        return self.client.post(path, json=body).raise_for_status().json()

    def wait(self, path, condition):
        deadline_s = time.monotonic() + 300
        while not condition(answer := self.get(path)):
            assert time.monotonic() < deadline_s, answer
            time.sleep(0.5)


def test_the_tour(tmp_path):
    with (
        running_demo(tmp_path, signal.SIGINT) as demo,
        httpx.Client(follow_redirects=True, trust_env=False, timeout=300) as client,
    ):
        links = (found[0] for line in demo.stdout if (found := re.search(r"http://\S+", line)))
        first, second = next(links), next(links)
        visitors = [Visitor(client, link).get("/me")["name"] for link in (first, second)]
        assert visitors == ["director", "operator"]
        visitor = Visitor(client, first)
        assert (visitor.page.url.path, "SIMULATED" in visitor.page.text) == ("/", True)

        windows = [visitor.get(f"/spacecraft/{number}/validations")["items"][0] for number in (1, 2, 3)]
        found = [(one["verdict"], [f["cause"] for f in one["report"]["findings"]]) for one in windows]
        assert found == [("valid", []), ("invalid", ["magnetometer_bias"]), ("valid", [])]
        assert all(one["report"]["start"] < "2027-03-20T08" for one in windows)
        assert [(one["spacecraft_id"], one["kind"]) for one in visitor.get("/alarms")["items"]] == [
            (2, "attitude")
        ]

        fix = visitor.post(f"/validations/{windows[1]['id']}/fix", cause="magnetometer_bias")["sequence"]
        assert fix["commands"][0]["arguments"]["bias_nt"] == pytest.approx([8000, -6000, 5000], abs=400)
        visitor.post(f"/sequences/{fix['id']}/approval", digest=fix["digest"])
        visitor.wait(
            f"/sequences/{fix['id']}", lambda now: {one["state"] for one in now["commands"]} == {"verified"}
        )

        (plan,) = visitor.get("/plans")["items"]
        assert (plan["activity_count"], plan["left_out"], plan["rehearsal"]["passed"]) == (3, [], True)
        approved = visitor.post(f"/plans/{plan['id']}/approval", digest=plan["rehearsal"]["digest"])
        assert approved["status"] == "approved"


def test_it_can_be_stopped_as_it_starts(tmp_path):
    with running_demo(tmp_path, signal.SIGTERM) as demo:
        assert "Starting" in demo.stderr.readline()
