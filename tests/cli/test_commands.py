import os
import shutil
from pathlib import Path

import pytest

from dbconn import Index, Verification


def test_connected(cli, ask, graph):
    assert cli("connected", graph, "A", "007").stdout == "true\n"
    assert cli("connected", graph, "A", "7", "--check", code=1).stdout == "false\n"
    assert cli("connected", graph, "007", "C", "--path").stdout == "true\n007\nC\n"
    assert ask("connected", graph, "A", "X", "--path") == {
        "a": "A",
        "b": "X",
        "connected": False,
        "path": None,
    }


def test_an_unknown_vertex_is_pointed_out(cli, duck):
    result = cli("connected", duck, "A", "a")
    assert (result.stdout, result.stderr) == ("false\n", "note: 'a' is not a vertex of the index 'edges'\n")
    assert "not a vertex" in cli("components", duck, "--of", "a", code=2).stderr


def test_components(cli, ask, graph):
    assert [row["size"] for row in ask("components", graph, "--sizes")] == [4, 2]
    ids = {row["vertex"]: row["component_id"] for row in ask("components", graph)}
    header, *rows = cli("components", graph, "--of", "X").stdout.splitlines()
    assert (header, sorted(rows)) == ("vertex,component_id", [f"7,{ids['X']}", f"X,{ids['X']}"])


@pytest.mark.parametrize("flags", [[], ["--two-edge"]])
def test_bridges_with_or_without_two_edge(cli, edges, flags):
    cli("import", edges, "g.duckdb", *flags)
    result = cli("bridges", "g.duckdb")
    assert result.stdout in ("source,target\nC,007\n", "source,target\n007,C\n")
    assert ("computed for this command" in result.stderr) == (not flags)


def test_a_write_through_query_is_seen(cli, ask, graph):
    if graph.endswith("duckdb"):
        write, read = "INSERT INTO edges VALUES ('A', 'X', 9)", "SELECT"
    else:
        write, read = (
            "MATCH (a:edges_vertices {id: 'A'}), (b:edges_vertices {id: 'X'}) CREATE (a)-[:edges]->(b)",
            "RETURN",
        )
    assert ask("query", graph, write) == []
    assert ask("query", graph, "-", input=f"{read} 1; {read} edges_connected('B', '7') AS c") == [{"c": True}]
    assert cli("query", graph, "nonsense", code=2).stderr.startswith("error: ")


def test_create_and_drop_among_several_indexes(cli, ask, graph):
    assert ask("create", graph, "edges", "--name", "second", "--two-edge")["created"]
    assert "--if-not-exists" in cli("create", graph, "edges", code=2).stderr
    assert not ask("create", graph, "edges", "--if-not-exists")["created"]
    assert "--index: edges, second" in cli("drop", graph, code=2).stderr
    assert ask("drop", graph, "-i", "edges") == {"dropped": "edges"}
    cli("drop", graph)
    assert ask("status", graph) == {"indexes": []}
    assert "dbconn create" in cli("components", graph, code=2).stderr
    assert sorted(os.listdir()) == ["edges.csv", graph]


def test_upkeep(ask, graph):
    before = sorted(tuple(row.values()) for row in ask("components", graph))
    assert Path(ask("snapshot", graph)["indexes"][0]["path"]).is_dir()
    assert ask("rebuild", graph)["indexes"][0]["components"] == 2
    assert ask("verify", graph)["ok"]
    assert sorted(tuple(row.values()) for row in ask("components", graph)) == before


def test_a_failed_verification_exits_with_1(cli, duck, monkeypatch):
    monkeypatch.setattr(Index, "verify", lambda _: Verification(("A and X differ",), 6, 6, 2))
    assert "A and X differ" in cli("verify", duck, code=1).stdout


def test_a_missing_table_is_an_error_not_an_old_answer(cli, duck):
    cli("query", duck, "DROP TABLE edges")
    assert "dropped or renamed" in cli("status", duck, code=1).stdout
    assert cli("connected", duck, "A", "B", code=4).stdout == ""


def test_recovery_is_one_tidy_line(cli, duck):
    shutil.rmtree(f"{duck}.dbconn")
    [line] = cli("connected", duck, "A", "B").stderr.splitlines()
    assert line.startswith("warning: the index 'edges' was rebuilt")


@pytest.mark.parametrize(
    "command",
    "create t|query q|connected a b|components|bridges|status|verify|snapshot|rebuild|drop|report".split("|"),  # noqa: SIM905
)
def test_only_import_creates_a_database(cli, command):
    name, *rest = command.split()
    assert "there is no database" in cli(name, "typo.duckdb", *rest, code=2).stderr
    Path("empty.duckdb").touch()
    cli(name, "empty.duckdb", *rest, code=2)
    assert os.listdir() == ["empty.duckdb"] and not os.path.getsize("empty.duckdb")


def test_compare(cli, ask, edges):
    flags = ["-s", "dnd,hdt", "-w", "churn", "--updates", 20, "--queries", 20]
    results = ask("compare", edges, *flags, "--plot", "times.svg")["results"]
    assert [(row["structure"], row["language"], row["status"]) for row in results] == [
        ("dbconn", "C++", "ok"),
        ("dnd", "C++", "ok"),
        ("hdt", "Python", "ok"),
    ]
    assert "hdt" in Path("times.svg").read_text()
    assert cli("compare", edges, *flags).stdout.splitlines()[3].startswith("hdt\tPython\tchurn\t")
    assert "choose from" in cli("compare", edges, "-s", "nope", code=2).stderr


def test_a_file_that_may_not_be_written_still_answers(cli, graph, monkeypatch):
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # root may write any file
    before = Path(graph).read_bytes()
    assert cli("connected", graph, "A", "007").stdout == "true\n"
    assert "read-only" in cli("drop", graph, code=2).stderr
    assert Path(graph).read_bytes() == before


def test_ctrl_c_inside_duckdb_is_no_traceback(cli, duck, monkeypatch):
    def stop(_):
        raise RuntimeError("Query interrupted")

    monkeypatch.setattr(Index, "verify", stop)
    assert cli("verify", duck, code=130).stderr == "error: interrupted\n"
