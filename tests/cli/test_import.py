import os
import signal
from pathlib import Path

import pytest

from dbconn import IndexManager, attach
from dbconn.cli.import_ import _table_name

MATRIX = "%%MatrixMarket matrix coordinate pattern symmetric\n5 5 2\n2 1\n3 2\n"


def contents(db):
    """The tables, the indexes with their components, and the files."""
    with attach(db) as manager:
        if db.endswith("duckdb"):
            tables = manager.connection.sql("SELECT table_name FROM duckdb_tables()").fetchall()
        else:
            tables = manager.connection.execute("CALL show_tables() RETURN name").get_all()
        indexes = {
            index.name: index.components().sort_by("vertex").to_pylist() for index in manager.indexes()
        }
    return (
        sorted(name for (name,) in tables),
        indexes,
        sorted(os.listdir()),
        sorted(os.listdir(f"{db}.dbconn")),
    )


def test_says_what_it_took_and_made(cli, edges, db):
    lines = cli("import", edges, db).stdout.splitlines()
    assert "('src') as the source" in lines[0]
    assert lines[-1] == "Created the index edges: 6 vertices, 6 edges, 2 components (the largest has 4)."


def test_keeps_the_other_columns(ask, graph):
    query = (
        "SELECT km FROM edges WHERE dst = '007'"
        if graph.endswith("duckdb")
        else "MATCH ()-[e:edges]->(b {id: '007'}) RETURN e.km AS km"
    )
    assert ask("query", graph, query) == [{"km": 4}]


def test_keeps_declared_vertices_and_undeclared_endpoints(ask, db):
    Path("g.v").write_text("1\n2\n9\n")
    Path("g.e").write_text("1 2\n2 3\n")
    made = ask("import", "g.e", db)
    assert (made["vertex_table"], made["index"]["vertices"], made["index"]["components"]) == (
        "g_vertices",
        4,
        2,
    )


def test_reads_standard_input(ask):
    made = ask("import", "-", "graph.duckdb", input="1 2\n3 4\n")
    assert (made["table"], made["index"]["components"]) == ("edges", 2)


def test_passes_options_to_the_reader_and_the_index(ask):
    Path("a.txt").write_text('junk\nt|x|y\n1|"a|b\n5|b|c\n6|c|NA\n7|d|e\n8|e|f\n')
    reading = [
        "--skip",
        1,
        "--header",
        "--delimiter",
        "|",
        "--no-quotes",
        "--null",
        "NA",
        "--source",
        "x",
        "--target",
        3,
    ]
    indexing = ["--name", "n", "--two-edge", "--where", "t <> 7", "--window", "t", 4, "--capture", "scan"]
    state = ask("import", "a.txt", "g.duckdb", "--table", "calls", *reading, *indexing)["index"]
    shown = [state[key] for key in ("name", "table", "two_edge", "capture", "edges", "null_rows")]
    assert shown == ["n", "calls", True, "scan", 2, 1]


@pytest.mark.parametrize(
    ("file", "table"),
    [
        ("data/email-Enron.txt.gz", "email_Enron"),
        ("out.opsahl-powergrid", "opsahl_powergrid"),
        ("out.csv", "out"),
        ("2024 trips.csv", "edges_2024_trips"),
        ("/dev/fd/63", "edges"),
    ],
)
def test_table_names_need_no_quotes(file, table):
    assert _table_name(file) == table


def test_names_stay_names(cli, ask, edges, db):
    name = 'a"; DROP TABLE x; --[b]é' + ("" if db.endswith("ladybug") else ".x")
    assert ask("import", edges, db, "--table", name)["index"]["name"] == name
    assert cli("connected", db, "A", "007").stdout == "true\n"


def test_never_overwrites_unasked(cli, edges, graph):
    before = contents(graph)
    assert "--replace" in cli("import", edges, graph, "--table", "EDGES", code=2).stderr
    assert (
        "--name" in cli("import", edges, graph, "--table", "b", "--name", "edges", "--replace", code=2).stderr
    )
    assert contents(graph) == before


def test_replace(cli, ask, graph):
    Path("new.mtx").write_text(MATRIX)
    cli("import", "new.mtx", graph, "--table", "edges", "--replace")
    [state] = ask("status", graph)["indexes"]
    assert (state["name"], state["vertices"], state["components"]) == ("edges", 5, 3)
    assert not any("import" in table for table in contents(graph)[0])


def test_a_failed_import_leaves_no_database(cli, edges, db):
    Path("bad.csv").write_text("src,dst\n1,2\n3,4,5\n")
    assert "line 3" in cli("import", "bad.csv", db, code=2).stderr
    assert "nowhere" in cli("import", edges, db, "--window", "nowhere", 1, code=2).stderr
    assert sorted(os.listdir()) == ["bad.csv", "edges.csv"]


@pytest.mark.parametrize("flags", [["--table", "other"], ["--table", "edges", "--replace"]])
def test_a_failed_or_interrupted_import_changes_nothing(cli, graph, flags, monkeypatch):
    Path("new.mtx").write_text(MATRIX)
    before = contents(graph)
    message = cli("import", "new.mtx", graph, *flags, "--window", "nowhere", 1, code=2).stderr
    assert "nowhere" in message and "dbconn_import" not in message

    create = IndexManager.create_index

    def create_then_stop(*arguments, **options):
        create(*arguments, **options)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(IndexManager, "create_index", create_then_stop)
    cli("import", "new.mtx", graph, *flags, code=130)
    assert contents(graph) == before
    if "--replace" not in flags:
        cli("import", "new.mtx", f"new-{graph}", code=130)
        assert sorted(os.listdir()) == before[2]


def test_swapped_arguments_harm_neither_file(cli, edges, duck):
    before = Path(edges).read_bytes()
    cli("import", duck, edges, code=2)
    cli("import", edges, edges, code=2)
    assert Path(edges).read_bytes() == before
