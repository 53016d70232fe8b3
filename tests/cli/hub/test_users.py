import io
from types import SimpleNamespace

import pytest

from edge_pf.cli import main
from tests.support.accounts import PASSWORD
from tests.support.hub import HubProcess


@pytest.fixture
def users(tmp_path, monkeypatch, capsys):
    def users(*arguments, typed=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(typed)))
        code = main(["users", *arguments, "--db", str(tmp_path / "hub.db")])
        return code, " ".join("".join(capsys.readouterr()).split())

    return users


def test_the_first_administrator_is_made_and_let_back_in_while_the_hub_runs(users, tmp_path, broker):
    with HubProcess(tmp_path, broker.port) as hub:
        typed = f"\ufeff{PASSWORD}\r\n".encode()
        assert users("add", "chief", "--role", "administrator", typed=typed) == (0, "administrator chief")
        assert hub.fetch("/api/fleet")[0] == 401
        assert hub.fetch("/login", {"name": "chief", "password": PASSWORD})[0] == 204
        assert users("password", "chief", typed=b"a longer new one\n")[0] == 0
        assert hub.fetch("/login", {"name": "chief", "password": "a longer new one"})[0] == 204


def test_roles_change_and_users_go(users):
    for name in ("chief", "deputy"):
        users("add", name, "--role", "administrator", typed=PASSWORD.encode())
    assert users("role", "chief", "--role", "viewer") == (0, "viewer chief administrator deputy")
    users("remove", "chief")
    assert users("list") == (0, "administrator deputy")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["add", "chief"], "needs a --role"),
        (["remove"], "needs a NAME"),
        (["list"], "no database at"),
        (["add", "chief", "--role", "administrator"], "12 to 256 characters"),
    ],
)
def test_wrong_use_gets_one_line_and_makes_no_database(users, tmp_path, arguments, words):
    code, said = users(*arguments)
    assert code == 2
    assert words in said
    assert not list(tmp_path.iterdir())


def test_a_script_is_told_that_it_has_made_a_new_database(users):
    for name, is_new in (("chief", True), ("deputy", False)):
        _, said = users("add", name, "--role", "administrator", typed=PASSWORD.encode())
        assert ("made a new database" in said) == is_new


def test_a_person_is_asked_before_a_new_database_is_made(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", SimpleNamespace(isatty=lambda: True, readline=lambda: "\n"))
    assert main(["users", "add", "chief", "--role", "administrator", "--db", str(tmp_path / "hbu.db")]) == 2
    assert "Make a new one?" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
