import json
import shutil
from functools import cache
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from dbconn.cli import app
from tests.drivers.kuzu import LIBRARY

# A triangle with a tail, and a pair joined twice
EDGES = "src,dst,km\nA,B,1\nB,C,2\nC,A,3\nC,007,4\n7,X,5\nX,7,6\n"
built_once = cache(get_command)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `dbconn` in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("typer.testing._get_command", built_once, raising=False)

    def run(*arguments, code=0, input=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=input, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return run


@pytest.fixture
def ask(cli):
    """Runs a command with --json, and parses what it prints."""
    return lambda *arguments, **options: json.loads(cli(*arguments, "--json", **options).stdout)


@pytest.fixture(params=["duckdb", LIBRARY])
def db(request):
    """The name of a database that does not exist yet."""
    return f"graph.{request.param}"


@pytest.fixture
def edges(cli):
    Path("edges.csv").write_text(EDGES)
    return "edges.csv"


@pytest.fixture(scope="session")
def imported(tmp_path_factory):
    """Copies a database of EDGES into the current folder. Each is imported only once."""

    @cache
    def folder(db):
        path = tmp_path_factory.mktemp("imported") / db
        assert CliRunner().invoke(app, ["import", "-", str(path)], input=EDGES).exit_code == 0
        return path.parent

    def copy(db):
        shutil.copytree(folder(db), ".", dirs_exist_ok=True)
        return db

    return copy


@pytest.fixture
def graph(edges, imported, db):
    return imported(db)


@pytest.fixture
def duck(edges, imported):
    """For behaviour that no backend has a part in."""
    return imported("graph.duckdb")
