import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dbconn.cli import app
from tests.drivers.kuzu import LIBRARY


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs `dbconn` in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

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
    """A triangle with a tail, and a pair joined twice."""
    Path("edges.csv").write_text("src,dst,km\nA,B,1\nB,C,2\nC,A,3\nC,007,4\n7,X,5\nX,7,6\n")
    return "edges.csv"


@pytest.fixture
def graph(cli, edges, db):
    cli("import", edges, db)
    return db


@pytest.fixture
def duck(cli, edges):
    """For behaviour that no backend has a part in."""
    cli("import", edges, "graph.duckdb")
    return "graph.duckdb"
