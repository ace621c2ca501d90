"""Whatever a link leads to opens, in the states that nobody wishes for."""

import html
import re
from urllib.parse import urljoin

import pytest

from app.flatsat.launch import usual_elements
from app.jobs.models import Job
from app.jobs.service import fail
from app.web.filters import readable, sentence
from telemetry.elements.tle import format_tle
from tests.app.web.reading import get, main_of, read, words

MARKUP = "<i>x"


def pages_from(client, *paths):
    """One of each kind of address, for each spacecraft."""
    queue, kinds = list(paths), set()
    for path in queue:
        kind = re.sub(r"(?<!spacecraft/)\d+|(?<!view)=[^&]*|#.*", "", path)
        if kind not in kinds and not path.startswith(("/api/", "/static/", "/docs")):
            kinds.add(kind)
            reply = get(client, path).raise_for_status()
            page, place = reply.text, reply.url.raw_path.decode()
            queue += [urljoin(place, html.unescape(link)) for link in re.findall(r'href="([^"]*)"', page)]
            yield path, page


def fail_job(service, job_id):
    with service.store.write() as tx:
        fail(tx, tx.get(Job, job_id), "the solver gave up at 2026-03-21T00:00:00Z", may_pass=False)


def test_every_link_opens_with_no_orbit_and_a_mission_that_has_lost_its_commands(service, clock, new_probe):
    path = service.add_spacecraft(mission="soci", name=MARKUP)
    service.upload(f"{path}/elements", "\n".join(format_tle(usual_elements(clock())))).raise_for_status()
    service.upload(f"{path}/firmware", bytes(1000), f"{MARKUP}.bin").raise_for_status()
    for url, new in {
        "/stations": {"name": MARKUP, "latitude_deg": 78, "longitude_deg": 15},
        f"{path}/sequences": {"steps": [{"name": "set_time"}] * 2},
        f"{path}/requests": {"name": MARKUP, "request": {"kind": "log_sensors"}},
        "/plans": {},
    }.items():
        service.operator.post(url, json=new).raise_for_status()

    (job,) = service.get("/jobs", kind="make_plan")["items"]
    fail_job(service, job["id"])
    stopped = "Planning has stopped. The solver gave up at 2026-03-21 00:00:00 UTC. Try again"
    page = read(service.operator, "/plans/1")
    assert stopped in words(page)
    service.operator.post(re.search(r'action="/api/v1([^"]*/retry)"', page)[1]).raise_for_status()
    shown = words(read(service.operator, "/plans/1"))
    assert ("stopped" in shown, "It is being tried again" in shown) == (False, True)
    fail_job(service, job["id"])

    service.admin.post(f"{path}/revisions", files={"file": ("bare.yaml", "name: Bare")}).raise_for_status()
    probe = new_probe("limits: {volts: {warning: [7, 8]}}")
    probe.hear([(1, probe.hk(1, 9.0)), (2, probe.note(1, MARKUP.encode())), (3, probe.packet(9, 0, b"?"))])
    clock.advance(days=400)
    pages = dict(pages_from(service.viewer, "/"))
    assert pages.keys() >= {"/plans/1", "/firmware/1", "/sequences/1", f"{probe.path}/frames?view=gaps"}
    assert [path for path, page in pages.items() if MARKUP in page] == []
    assert [path for path, page in pages.items() if "data-api" in main_of(page)] == ["/account"]


@pytest.mark.parametrize("name", ["Seattle", "O'Hare", 'the "Bay" of O\'Hare', "a\\b"])
def test_the_planners_label_of_a_request_reads_as_its_name(name):
    assert readable(f"busy with {f'#12 {name}'!r} (priority 1), '#3 x'") == (
        f"busy with “{name}” (priority 1), “x”"
    )


def test_a_refusal_names_no_flag_of_the_command_line():
    assert sentence("choose a sensor (--sensor) from a, b") == "Choose a sensor from a, b."
