import io
import socket

import pytest


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("GROUNDTRUTH_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.delenv("GROUNDTRUTH_DATABASE_URL", raising=False)
    return tmp_path / "data"


def test_managing_users(groundtruth, service, settings, monkeypatch):
    if settings.database_url:
        monkeypatch.setenv("GROUNDTRUTH_DATABASE_URL", settings.database_url.get_secret_value())
    monkeypatch.setattr("sys.stdin", io.StringIO("a long password\nshort\nanother password\n"))
    assert groundtruth("user", "add", "Ada", "--role", "admin").status == 0
    assert "10 to" in groundtruth("user", "add", "bob").stderr
    assert groundtruth("user", "password", "ada").status == 0
    assert (
        service.client().post("/login", data={"name": "ada", "password": "another password"}).status_code
        == 303
    )
    assert "last admin" in groundtruth("user", "disable", "ada").stderr
    assert "no user 'bob'" in groundtruth("user", "role", "bob", "admin").stderr
    assert groundtruth("user", "list").stdout.split() == ["ada", "admin"]
    token = groundtruth("user", "token", "ada").stdout.strip()
    assert service.client(token).get("/api/v1/me").json()["role"] == "admin"


def test_db_status_and_upgrade(groundtruth):
    assert [groundtruth("db", command).status for command in ("status", "upgrade", "status")] == [1, 0, 0]


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_busy_port_is_named(groundtruth, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        finished = groundtruth(command, "--port", taken.getsockname()[1])
    assert (finished.status, "the port is in use" in finished.stderr) == (2, True)


def test_an_unwritable_folder_and_a_bad_setting_are_named(groundtruth, data_dir, monkeypatch):
    data_dir.write_text("a file where the folder should be")
    assert "set GROUNDTRUTH_DATA_DIR" in groundtruth("serve", "--port", 0).stderr
    monkeypatch.setenv("GROUNDTRUTH_JOB_THREADS", "many")
    assert "GROUNDTRUTH_JOB_THREADS" in groundtruth("serve", "--port", 0).stderr
