import configparser
import json
import logging
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dbconn import InputError
from dbconn.cli import app
from dbconn.daemon.process import logging_to_stderr
from dbconn.daemon.settings import Settings, load, read_token
from tests.daemon.conftest import ROOT, duckdb_only


@pytest.fixture(autouse=True)
def no_token(monkeypatch):
    monkeypatch.delenv("DBCONN_TOKEN", raising=False)


def test_flags_win_and_paths_are_relative_to_the_file(tmp_path):
    file = tmp_path / "dbconn.toml"
    file.write_text('database = "g.duckdb"\nport = 1\nlabels = true\ninterval = 5')
    found = load(file, port=2, labels=False, interval=None)
    assert found == Settings(tmp_path / "g.duckdb", port=2, labels=False, interval=5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("intervall = 1", "'intervall'; did you mean interval"),
        ("[serve]\nport = 1", "no field called 'serve'"),
        ('interval = "1s"', "interval must be seconds"),
        ("snapshot_every = nan", "snapshot_every must be seconds"),
        ("port = 65536", "port must be"),
        ("port = true", "port must be"),
        ('labels = "yes"', "labels must be true or false"),
        ('allow_hosts = "a"', "allow_hosts must be a list"),
        ("max_body_bytes = 0", "max_body_bytes must be"),
        ('log_level = "loud"', "log_level must be"),
        ("database = 3", "database must be a path"),
        ("port = ", "line 1|end of document"),
        ("port = 1", "name the database"),
    ],
)
def test_an_error_names_the_field(tmp_path, text, message):
    (tmp_path / "dbconn.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load(tmp_path / "dbconn.toml")


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "localhost.example", "0"])
def test_any_other_address_is_refused_before_a_socket_is_made(tmp_path, monkeypatch, host):
    monkeypatch.delattr(socket, "socket")
    result = CliRunner().invoke(app, ["serve", str(tmp_path / "none.duckdb"), "--host", host])
    assert result.exit_code == 2 and "needs a bearer token" in result.stderr


@pytest.mark.parametrize("token", ["", "hunter2", "hunter2 hunter2 hunter2"])
def test_a_weak_token_is_refused_and_not_shown(monkeypatch, token):
    monkeypatch.setenv("DBCONN_TOKEN", token)
    with pytest.raises(InputError, match="16 or more") as caught:
        read_token(Settings(Path()))
    assert "hunter" not in str(caught.value)


@pytest.mark.parametrize("command", ["sync", "serve"])
def test_a_mistyped_path_creates_nothing(tmp_path, command):
    result = CliRunner().invoke(app, [command, str(tmp_path / "none.duckdb")])
    assert result.exit_code == 2 and not list(tmp_path.iterdir())


@duckdb_only
def test_a_port_in_use_is_named(store):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(app, ["serve", str(store.path), "--port", str(port)])
    assert result.exit_code == 2 and f"port {port}" in result.stderr


@duckdb_only
def test_the_extra_is_imported_only_to_serve_and_named_if_missing(store):
    script = (
        "import sys, dbconn.cli; assert not {'fastapi', 'uvicorn', 'starlette'} & set(sys.modules); "
        "sys.modules['uvicorn'] = None; dbconn.cli.main()"
    )
    command = [sys.executable, "-c", script, "serve", store.path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "pip install '.[serve]'" in done.stderr


def test_users_text_cannot_forge_a_log_record(capsys):
    for as_json in (True, False):
        with logging_to_stderr(Settings(Path(), log_json=as_json)):
            logging.getLogger("dbconn").info("%s", "a\nERROR \x1b[2J")
    as_json, first, second = capsys.readouterr().err.splitlines()
    assert json.loads(as_json)["message"] == "a\nERROR \x1b[2J"
    assert first.endswith(" INFO a") and second == "  ERROR \\x1b[2J"


def test_the_examples_are_valid(tmp_path):
    assert load(ROOT / "examples/dbconn.toml").labels
    unit = configparser.ConfigParser(strict=False, interpolation=None)
    unit.read(ROOT / "examples/dbconn.service")
    *arguments, _ = shlex.split(unit["Service"]["ExecStart"])[1:]
    (tmp_path / "dbconn.toml").write_text('database = "none.duckdb"')
    result = CliRunner().invoke(app, [*arguments, str(tmp_path / "dbconn.toml")])
    assert "there is no database at" in result.stderr
