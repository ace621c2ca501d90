import re

import pytest
from fastapi.routing import iter_route_contexts

from app.callers import Role
from app.server.application import create_app

PUBLIC = {"/healthz", "/readyz", "/openapi.json", "/login"}
ADMIN_ONLY = (
    "/users",
    "/audit",
    "/api/v1/users",
    "/api/v1/audit",
    "/api/v1/webhook",
    "/api/v1/element-sources",
)
ADMIN_CHANGES = ("/api/v1/links", "/api/v1/spacecraft/999/commanding")
OWN_ACCOUNT = ("/api/v1/me", "/api/v1/tokens", "/logout")


def every_route(app):
    for route in iter_route_contexts(app.routes):
        for method in sorted(route.methods or ["GET"]):
            yield method, re.sub(r"\{[^}]*\}", "999", route.path or "/static/forms.js")


def least_role(method, path):
    if path.startswith(ADMIN_ONLY) or (method != "GET" and path.startswith(ADMIN_CHANGES)):
        return Role.ADMIN
    return Role.VIEWER if method == "GET" or path.startswith(OWN_ACCOUNT) else Role.OPERATOR


def test_every_route_for_every_role(service):
    routes = [(method, path) for method, path in every_route(service.app) if path not in PUBLIC]
    assert {"/metrics", "/events", "/approvals", "/api/v1/inhibit"} <= {path for _, path in routes}
    spacecraft_id = int(service.add_spacecraft().rpartition("/")[2])
    station = service.operator.post("/tokens", json={"label": "x", "spacecraft_id": spacecraft_id}).json()
    strangers = (service.client(), service.client("gt_wrong"), service.client(station["secret"]))
    for method, path in routes:
        url = f"http://testserver{path}" + ("?once=true" if path == "/events" else "")
        for stranger in strangers:
            assert stranger.request(method, url).status_code == 401, (method, path)
        for role in Role:
            status = getattr(service, role).request(method, url).status_code
            if "/sids/" in path:
                assert status == 401
            elif role.covers(least_role(method, path)):
                assert status not in (401, 403, 405, 500), (method, path, role)
            else:
                assert status == 403, (method, path, role)


def test_a_route_that_forgets_its_role_still_needs_a_login(service):
    service.app = create_app(service.store)
    service.app.get("/forgotten")(lambda: "secret")
    assert service.client().get("/forgotten").status_code == 401


def test_health_the_description_and_the_login_page_are_public(service):
    page = service.client().get("/login")
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert "groundtruth user add" in page.text
    for path in [*PUBLIC, *re.findall(r'"(/static/[^"]*)"', page.text)]:
        assert service.client().get(path).status_code == 200, path


def test_a_browser_is_sent_to_the_login_page(service):
    reply = service.client().get("/alarms", headers={"Accept": "text/html"})
    assert (reply.status_code, reply.headers["location"]) == (303, "/login?next=/alarms")


def test_every_error_has_one_shape(service):
    def unmeasured_upload():
        yield b'--b\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\n' + b"x" * 2_100_000

    service.app = create_app(service.store)
    service.app.get("/api/v1/broken")(lambda: 1 / 0)
    tolerant = service.client(raise_server_exceptions=False)
    tables = f"{service.add_spacecraft()}/tables"
    multipart = {"Content-Type": "multipart/form-data; boundary=b"}
    replies = [
        (401, "not_logged_in", service.client().get("/api/v1/spacecraft")),
        (403, "forbidden", service.viewer.get("/users")),
        (404, "not_found", service.viewer.get("/nothing")),
        (404, "not_found", service.viewer.get("/spacecraft/7")),
        (405, "method_not_allowed", service.viewer.delete("/spacecraft")),
        (409, "conflict", service.operator.post("/spacecraft", data={"name": "Probe"})),
        (413, "too_large", service.upload(tables, b"x" * 2_100_000)),
        (413, "too_large", service.operator.post(tables, content=unmeasured_upload(), headers=multipart)),
        (413, "too_large", service.client().post("/login", data={"name": "x" * 1_100_000})),
        (422, "invalid_input", service.viewer.get("/spacecraft?limit=0")),
        (422, "invalid_input", service.viewer.get(f"/spacecraft/{2**70}")),
        (
            422,
            "invalid_input",
            service.viewer.post("/tokens", content="{", headers={"Content-Type": "application/json"}),
        ),
        (422, "invalid_input", service.upload(tables, b"no table")),
        (500, "internal_error", tolerant.get("/api/v1/broken", headers=service.viewer.headers)),
    ]
    for status, code, reply in replies:
        assert reply.status_code == status, reply.text
        assert reply.json() == {"error": {"code": code, "message": AnyOf(str), "details": AnyOf(list)}}


class AnyOf:
    def __init__(self, kind):
        self.kind = kind

    def __eq__(self, other):
        return isinstance(other, self.kind)


@pytest.mark.usefixtures("both_databases")
def test_lists_are_paged(service):
    for name in "CAB":
        service.add_spacecraft(name=name)
    page = service.get("/spacecraft", limit=2, offset=1)
    assert ([item["name"] for item in page["items"]], page["total"]) == (["B", "C"], 3)
