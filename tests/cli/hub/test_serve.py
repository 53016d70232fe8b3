import socket
import sys

import pytest

from edge_pf.cli import main
from tests.support.broker import free_port


@pytest.fixture
def refusal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # leave the test runner its own handlers

    def refusal(*flags):
        status = main(["hub", "--db", "hub.db", "--broker", f"127.0.0.1:{free_port()}", *flags])
        [line] = capsys.readouterr().err.splitlines()
        assert not (tmp_path / "hub.db").exists()
        return status, line

    return refusal


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--listen 0.0.0.0:0", "needs --token-file"),
        ("--listen [::]:0", "needs --token-file"),
        ("--listen localhost", "needs a port"),
        ("--listen :8080", "must be HOST:PORT"),
        ("--broker mqtt://localhost", "must be HOST:PORT"),
        ("--broker localhost:99999", "must be HOST:PORT"),
        ("--token-file absent", "cannot read --token-file"),
        ("--token-file /dev/null", "at least 16 characters"),
        ("--username hub --password-file absent", "cannot read password_file"),
        ("--keep-days nan", "above zero"),
        ("--site north/#", "letters, digits"),
        ("--webhook localhost", "http://"),
        ("--heartbeat localhost", "the heartbeat must be an http://"),
        ("--db-password-file absent", "is for PostgreSQL"),
        ("--db mysql://hub@127.0.0.1/fleet", "must be a file, or a URL like postgresql://"),
        ("--db postgresql://127.0.0.1/fleet?colour=red", "must be like postgresql://"),
    ],
)
def test_a_mistake_gets_one_line(refusal, flags, complaint):
    status, line = refusal(*flags.split())
    assert status == 2
    assert complaint in line


@pytest.mark.parametrize(
    "url", ["hub:s3cret@{}/a", "hub:s3cret/@#?@{}/a", "{}/a?password=s3cret", "{}/a?user=hub&%70assword=s3cret"]
)
def test_a_password_in_the_url_is_refused_and_not_repeated(refusal, url):
    status, line = refusal("--db", "postgresql://" + url.format(f"127.0.0.1:{free_port()}"))
    assert status == 2
    assert "--db-password-file" in line and "s3cret" not in line


def test_a_wrong_database_password_is_named_but_not_shown(refusal, postgres, tmp_path):
    (tmp_path / "password").write_text("wr0ng")
    status, line = refusal("--db", postgres.url("postgres"), "--db-password-file", "password")
    assert status == 1
    assert "password authentication failed" in line and "wr0ng" not in line


def test_a_port_that_is_taken_is_named(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        status, line = refusal("--listen", f"127.0.0.1:{port}")
    assert status == 1
    assert str(port) in line


def test_without_its_extra_the_hub_names_the_line_that_installs_it(refusal, monkeypatch):
    for module in ("edge_pf.hub.service", "edge_pf.hub.web.server"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setitem(sys.modules, "waitress", None)
    assert refusal()[1].endswith("pip install -e '.[hub]'")
