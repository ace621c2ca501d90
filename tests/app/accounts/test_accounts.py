import re

import pytest

from app.accounts.credentials import without_secrets


@pytest.fixture
def browser(service):
    service.user("ada", "operator")
    return service.client()


def log_in(service, browser, password=None, url="/login", **options):
    return browser.post(url, data={"name": "Ada", "password": password or service.PASSWORD}, **options)


def csrf_header(browser):
    return {"X-CSRF-Token": re.search(r'name="csrf-token" content="(\w+)"', browser.get("/").text)[1]}


def test_a_session_from_login_to_logout(service, browser, both_databases):
    cookie = log_in(service, browser).headers["set-cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=lax" in cookie
    assert browser.get("/api/v1/me").json()["name"] == "ada"
    kept = dict(browser.cookies)
    assert browser.post("/logout", headers=csrf_header(browser)).status_code == 204
    assert service.client(cookies=kept).get("/api/v1/me").status_code == 401


def test_the_cookie_is_secure_over_https(service, browser):
    assert "Secure" in log_in(service, browser, url="https://testserver/login").headers["set-cookie"]


def test_a_session_expires(service, browser, clock):
    log_in(service, browser)
    clock.advance(hours=12)
    assert browser.get("/api/v1/me").status_code == 401


def test_a_session_needs_its_csrf_token_to_change_anything(service, browser):
    def add(**headers):
        return browser.post("/api/v1/spacecraft", data={"name": "A"}, headers=headers).status_code

    log_in(service, browser)
    assert add() == 403
    assert add(**{"X-CSRF-Token": "0" * 64}) == 403
    assert add(**csrf_header(browser)) == 201


@pytest.mark.parametrize("header", [{"Origin": "http://elsewhere.invalid"}, {"Sec-Fetch-Site": "same-site"}])
def test_another_site_cannot_log_a_browser_in(service, browser, header):
    assert log_in(service, browser, headers=header).status_code == 403


def test_login_leads_only_to_our_own_pages(service, browser):
    for asked, given in [
        ("/alarms", "/alarms"),
        ("//a.invalid", "/"),
        ("/\\a.invalid", "/"),
        ("http://a.invalid", "/"),
    ]:
        assert log_in(service, browser, params={"next": asked}).headers["location"] == given


def test_guessing_is_slowed_without_locking_the_user_out_elsewhere(service, browser, clock, both_databases):
    assert [log_in(service, browser, "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert log_in(service, browser).status_code == 429
    assert log_in(service, service.client(client=("elsewhere", 1))).status_code == 303
    clock.advance(minutes=6)
    assert log_in(service, browser).status_code == 303


def test_an_unknown_or_odd_name_is_just_a_failed_login(service, both_databases):
    assert service.client().post("/login", data={"name": "no\0body", "password": "x"}).status_code == 401


def test_a_new_password_ends_sessions(service, browser):
    log_in(service, browser)
    change = {"current_password": service.PASSWORD, "new_password": "another long one"}
    assert browser.put("/api/v1/me/password", json=change, headers=csrf_header(browser)).status_code == 204
    assert browser.get("/api/v1/me").status_code == 401
    assert log_in(service, browser).status_code == 401
    assert log_in(service, browser, "another long one").status_code == 303


def test_tokens_expire_and_are_revoked_by_their_owner_or_an_admin(service, clock, both_databases):
    lasting, brief = (
        service.operator.post("/tokens", json={"label": "x", "days": days}).json() for days in (None, 1)
    )
    clock.advance(days=2)
    assert service.client(brief["secret"]).get("/api/v1/me").status_code == 401
    assert service.viewer.delete(f"/tokens/{lasting['id']}").status_code == 403
    assert service.client(lasting["secret"]).get("/api/v1/me").status_code == 200
    assert service.admin.delete(f"/tokens/{lasting['id']}").status_code == 204
    assert service.client(lasting["secret"]).get("/api/v1/me").status_code == 401


def test_no_secret_is_stored_or_logged(service, stored_bytes):
    secret = service.operator.post("/tokens", json={"label": "x"}).json()["secret"]
    stored = stored_bytes()
    assert secret.encode() not in stored
    assert service.PASSWORD.encode() not in stored
    assert b"$argon2id$" in stored
    assert without_secrets(f"POST /api/v1/sids/{secret}?a=1") == "POST /api/v1/sids/gt_[hidden]?a=1"


def test_a_change_of_role_or_disabling_binds_existing_tokens(service):
    user = f"/users/{service.operator.get('/me').json()['id']}"
    service.admin.patch(user, json={"role": "viewer"})
    assert service.operator.post("/spacecraft", data={"name": "A"}).status_code == 403
    service.admin.patch(user, json={"disabled": True})
    assert service.operator.get("/me").status_code == 401


@pytest.mark.parametrize("change", [{"role": "operator"}, {"disabled": True}])
def test_the_last_admin_stays(service, both_databases, change):
    user = f"/users/{service.admin.get('/me').json()['id']}"
    assert service.admin.patch(user, json=change).status_code == 409
    service.admin.post("/users", json={"name": "second", "role": "admin", "password": service.PASSWORD})
    assert service.admin.patch(user, json=change).status_code == 200


def test_the_audit_log_has_what_happened_and_not_what_was_refused(service):
    new = {"name": "grace", "role": "viewer", "password": service.PASSWORD}
    assert [service.admin.post("/users", json=new).status_code for _ in range(2)] == [201, 409]
    assert service.admin.post("/users", json=new | {"name": "other", "password": "short"}).status_code == 422
    entries = [entry for entry in service.admin.get("/audit").json()["items"] if entry["actor"] == "admin"]
    assert [(e["action"], e["details"]) for e in entries] == [
        ("user.add", {"name": "grace", "role": "viewer"})
    ]
