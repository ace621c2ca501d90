import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi import APIRouter, FastAPI
from sqlalchemy import select

from app.api.access import Operator
from app.idempotency.routing import honouring_keys
from app.schema import METADATA
from app.server.gate import Gate
from app.stations.schemas import NewStation
from app.stations.service import add_station

KEY = {"Idempotency-Key": "once"}
STATION = {"name": "Omsk", "latitude_deg": 55.0, "longitude_deg": 73.4}


def all_rows(service):
    with service.store.read() as tx:
        return {name: tx.session.execute(select(table)).all() for name, table in METADATA.tables.items()}


def sound_requests(service, real):
    """By the end of a path. Any other route is sent no body."""
    tle, table, frame, _ = real["file"]
    return {
        "/users": {"json": {"name": "new", "role": "viewer", "password": service.PASSWORD}},
        "/tokens": {"json": {"label": "new"}},
        "/spacecraft": {"data": {"name": "New"}},
        "/revisions": {"data": {"mission": "soci"}},
        "/stations": {"json": STATION},
        "/elements": {"files": {"file": tle}},
        "/tables": {"files": {"file": table}},
        "/frames": {"files": {"file": frame}},
        "/firmware": {"files": {"file": ("new.bin", bytes(range(128)))}},
        "/requests": {"json": {"name": "More Sun", "request": {"kind": "sun_point"}}},
        "/plans": {"json": {"days": 0.2}},
        "/validations": {"json": {}},
        "/calibrations": {"json": {"subject": "gyro"}},
        "/commands": {"json": {"name": "ping"}},
        "/previews": {"json": {"name": "ping"}},
        "/sequences": {"json": {"steps": [{"name": "ping"}]}},
        "/commands/{command_id}/approval": {"json": {"digest": real["digest"][0]}},
        "/links": {"json": {"spacecraft_id": 2, "url": "udp://127.0.0.1:2", "station": "home"}},
        "/sids/{token}": {
            "data": {"noradID": 99999, "source": "a", "timestamp": "2026-03-20", "frame": "00"}
        },
    }


def test_every_post_takes_a_key_and_its_repeat_changes_nothing(service, real, both_databases):
    paths = service.client().get("/openapi.json").json()["paths"]
    posts = {path: operations["post"] for path, operations in paths.items() if "post" in operations}
    sound, done = sound_requests(service, real), set()
    for path in sorted(posts, key=lambda path: path.endswith("/revisions")):
        names = [parameter["name"] for parameter in posts[path].get("parameters", [])]
        assert names.count("idempotency-key") == 1, path
        ids = {name: real[name][0] for name in names} | {"kind": "forget_jobs"}
        if path.endswith(("/tables", "/frames", "/validations", "/calibrations")):
            ids["spacecraft_id"] = 2
        url = path.format(**ids).removeprefix("/api/v1")
        ending = next((ending for ending in sound if path.endswith(ending)), None)
        before = all_rows(service)
        first = service.admin.post(url, headers=KEY, **sound.get(ending, {}))
        after = all_rows(service)
        again = service.admin.post(url, headers=KEY, **sound.get(ending, {}))
        assert first.is_success or (ending is None and after == before), (path, first.text)
        assert (again.status_code, again.content) == (first.status_code, first.content), path
        assert all_rows(service) == after, path
        assert ("Idempotent-Replayed" in again.headers) == (after != before), path
        done.add(ending)
    assert done >= set(sound)


def test_a_key_is_for_one_request_of_one_user_at_one_path(service, both_databases):
    def issue(client, **fields):
        return client.post("/tokens", json={"label": "a", **fields}, headers=KEY)

    assert issue(service.operator, spacecraft_id=7).status_code == 404  # A refusal leaves the key free.
    first = issue(service.operator, days=1).json()
    reordered = service.operator.post("/tokens", json={"days": 1, "label": "a"}, headers=KEY)
    assert reordered.json() == first
    assert "used for another request" in issue(service.operator, days=2).json()["error"]["message"]
    assert issue(service.admin, days=1).json()["id"] != first["id"]
    assert service.operator.post("/stations", json=STATION, headers=KEY).status_code == 201


def test_a_file_counts_by_its_content(service, probe):
    def upload(content):
        return service.operator.post(f"{probe.path}/frames", files={"file": content}, headers=KEY)

    assert upload(b"").status_code == 422
    first = upload(probe.hk(1)).json()
    assert (first["rows"], first["duplicates"]) == (1, 0)
    assert upload(probe.hk(1)).json() == first
    assert upload(probe.hk(2)).status_code == 409


def test_an_upload_that_broke_off_is_finished_by_its_repeat(service, probe, monkeypatch):
    def upload(content):
        return service.operator.post(f"{probe.path}/frames", files={"file": content}, headers=KEY)

    with monkeypatch.context() as patch:
        patch.setattr("app.archive.service.catch_up", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            upload(probe.hk(1))
    assert upload(probe.hk(2)).status_code == 409
    assert upload(probe.hk(1)).json()["rows"] == 1
    assert probe.get("uploads")["total"] == 1


def test_repeats_that_come_together_make_one_record(service, both_databases):
    client, together = service.operator, threading.Barrier(6)

    def post(_):
        together.wait()
        return client.post("/tokens", json={"label": "racing"}, headers=KEY)

    with ThreadPoolExecutor(together.parties) as pool:
        replies = list(pool.map(post, range(together.parties)))
    assert len({(reply.status_code, reply.content) for reply in replies}) == 1
    assert [token["label"] for token in client.get("/tokens").json()["items"]] == ["racing", "tests"]


def test_no_secret_can_be_read_from_what_is_kept(service, stored_bytes, both_databases):
    secret = service.admin.post("/tokens", json={"label": "a"}, headers=KEY).json()["secret"]
    other_login = service.client(secret, base_url=service.admin.base_url)
    assert other_login.post("/tokens", json={"label": "a"}, headers=KEY).status_code == 409
    user = {"name": "grace", "role": "viewer", "password": "a long password"}
    service.admin.post("/users", json=user, headers=KEY).raise_for_status()
    assert (
        service.admin.post("/users", json=user | {"password": "another one"}, headers=KEY).status_code == 409
    )
    assert secret.encode() not in stored_bytes()
    assert all_rows(service)["idempotency_keys"][-1].fingerprint.startswith("$argon2id")


def test_a_new_route_commits_with_its_key_or_not_at_all(service, both_databases, monkeypatch):
    router, app, headers = APIRouter(), FastAPI(), {**service.operator.headers, **KEY}

    @router.post("/pairs")
    def add_pair(store: Operator, new: NewStation) -> int:
        for name in ("first", "second"):
            with store.write() as tx:
                add_station(tx, new.model_copy(update={"name": name}))
        with store.read() as tx:
            return len(tx.session.execute(select(METADATA.tables["ground_stations"])).all())

    app.add_middleware(Gate)
    app.include_router(honouring_keys(router))
    client, before = type(service)(app, service.store).client(), all_rows(service)
    with monkeypatch.context() as patch:
        patch.setattr("app.idempotency.transactions.keep_reply", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            client.post("/pairs", json=STATION, headers=headers)
    assert all_rows(service) == before
    assert [client.post("/pairs", json=STATION, headers=headers).json() for _ in range(2)] == [2, 2]
