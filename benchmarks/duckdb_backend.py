"""The index inside DuckDB, against recomputing with SciPy and joining a table of labels."""

import logging
import statistics
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa

import dbconn
from benchmarks import inputs
from benchmarks.measure import (
    Row,
    as_table,
    main,
    require,
    require_components,
    row,
    scipy_labels,
    side_by_side,
    timed,
)
from dbconn.structures import graphs, workloads
from dbconn.structures.graphs import Edges

Connection = duckdb.DuckDBPyConnection


@contextmanager
def database(edges: pa.Table | pa.RecordBatchReader) -> Iterator[Connection]:
    """A database file whose table `edges` has the columns id, src and dst."""
    logging.getLogger("dbconn").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder, duckdb.connect(str(Path(folder) / "bench.duckdb")) as con:
        con.register("given", edges)
        con.execute(
            "CREATE TABLE edges AS SELECT row_number() OVER () AS id, src, dst FROM given; CHECKPOINT"
        )
        con.unregister("given")
        yield con


def current_edges(con: Connection, vertices: int) -> Edges:
    columns = con.sql("SELECT src, dst FROM edges").to_arrow_table()
    return Edges(vertices, columns["src"].to_numpy(), columns["dst"].to_numpy())


def changer(con: Connection, vertices: int) -> Callable[[], None]:
    """Each call commits 50 new rows and deletes 50 old ones."""
    con.execute(
        f"PREPARE add AS INSERT INTO edges SELECT -n, hash(n, 1) % {vertices}, hash(n, 2) % {vertices} "
        "FROM range($1::BIGINT, $1 + 50) t(n)"
    )
    starts = iter(range(1, 10**9, 50))

    def change() -> None:
        start = next(starts)
        con.execute(
            f"BEGIN; EXECUTE add({start}); DELETE FROM edges WHERE id >= {start} AND id < {start + 50}; COMMIT"
        )

    return change


def _lifecycle(con: Connection, edges: Edges) -> Iterator[Row]:
    def recompute() -> None:
        found = current_edges(con, edges.vertices)
        scipy_labels(found.vertices, found.u, found.v)

    creations, attachments, recomputations = [], [], []
    for _ in range(3):
        with dbconn.attach(con) as manager:
            creations.append(timed(partial(manager.create_index, "edges"))[0])
        seconds, manager = timed(lambda: dbconn.attach(con))
        with manager:
            attachments.append(seconds)
            require_components(manager["edges"], edges)
            manager.drop_index("edges")
        recomputations.append(timed(recompute)[0])
    create, attach, scipy = map(statistics.median, (creations, attachments, recomputations))
    yield row("create_index, against fetch plus SciPy", create, scipy, "s", 1)
    yield row("attach from a snapshot, against create_index", attach, create, "s", 1 / 0.6)

    change = changer(con, edges.vertices)
    with dbconn.attach(con) as manager:
        index = manager.create_index("edges")
        question = "SELECT edges_connected(?, ?)"
        rounds = [
            (timed(change)[0], timed(lambda: con.execute(question, [1, 2]).fetchall())[0]) for _ in range(31)
        ]
        both, asking = np.median(np.sum(rounds, axis=1)) * 1e3, np.median(rounds, axis=0)[1] * 1e3
        yield row(
            "commit 100 changed rows, then query, against fetch plus SciPy", both, scipy * 1e3, "ms", 300
        )
        yield row("of which the query, which catches up, against the same", asking, scipy * 1e3, "ms")
        require_components(index, current_edges(con, edges.vertices))
        yield _point_query(con, "in a file")
        manager.drop_index("edges")

        index = manager.create_index("edges", capture="scan")
        syncs = [(change(), timed(index.sync))[1] for _ in range(3)]
        require(not any(changes.rebuilt for _, changes in syncs), "a scan that rebuilt")
        require_components(index, current_edges(con, edges.vertices))
        [rebuild] = side_by_side(index.rebuild, repeats=3)
        yield row(
            "scan sync after 100 changes, against rebuild()",
            statistics.median(s for s, _ in syncs),
            rebuild,
            "s",
            3,
        )


def _point_query(con: Connection, place: str) -> Row:
    def asker(statement: str) -> Callable[[], object]:
        return lambda: con.execute(statement, [1, 2]).fetchall()

    ours, theirs = side_by_side(asker("SELECT edges_connected(?, ?)"), asker("SELECT ?+?"), repeats=1001)
    return row(f"one SQL point query {place}, against SELECT ?+?", ours * 1e6, theirs * 1e6, "µs", 1 / 2)


def _pairs(edges: Edges, kind: graphs.KeyKind, target: int) -> Row:
    keys = graphs.keys(np.arange(edges.vertices), kind)
    labels = scipy_labels(edges.vertices, edges.u, edges.v)
    a, b = workloads.query_pairs(edges.vertices, 10 * edges.vertices)
    with database(as_table(edges, keys)) as con, dbconn.attach(con) as manager:
        manager.create_index("edges")
        con.from_arrow(pa.table({"vertex": keys, "label": labels.astype(np.int64)})).create("labels")
        con.from_arrow(pa.table({"a": keys.take(a), "b": keys.take(b)})).create("pairs")
        expected = [(int((labels[a] == labels[b]).sum()),)]
        ours, theirs = side_by_side(
            *(
                lambda query=query: require(con.sql(query).fetchall() == expected, query)
                for query in (
                    "SELECT count(*) FROM pairs WHERE edges_connected(a, b)",
                    "SELECT count(*) FROM pairs JOIN labels x ON a = x.vertex JOIN labels y ON b = y.vertex "
                    "WHERE x.label = y.label",
                )
            ),
            repeats=3,
        )
    name = f"SQL _connected over {len(a):,} {'BIGINT' if kind == 'dense' else 'VARCHAR'} pairs, against a labels join"
    return row(name, ours / len(a) * 1e9, theirs / len(a) * 1e9, "ns a pair", target)


def _cost_to_writers(rows: int) -> Iterator[Row]:
    with database(pa.table({"src": [1], "dst": [2]})) as con, dbconn.attach(con) as manager:
        con.execute("CREATE TABLE plain AS FROM edges")
        manager.create_index("edges")
        writes = {
            "a one-row INSERT": ("INSERT INTO {} VALUES (0, 1, 2)", 201),
            "a one-row UPDATE": ("UPDATE {} SET dst = dst + 1 WHERE id = 1", 201),
            f"an INSERT of {rows:,} rows": (
                f"INSERT INTO {{}} SELECT 2, hash(range) >> 44, range FROM range({rows})",
                3,
            ),
        }
        for name, (statement, repeats) in writes.items():
            both = (partial(con.execute, statement.format(table)) for table in ("edges", "plain"))
            ours, theirs = side_by_side(*both, repeats=repeats)
            yield row(f"{name} with triggers, against without", ours * 1e3, theirs * 1e3, "ms")


def run(quick: bool) -> Iterator[Row]:
    edges = inputs.load("uniform", quick)
    with database(as_table(edges)) as con:
        yield from _lifecycle(con, edges)
    with duckdb.connect() as con, dbconn.attach(con) as manager:
        con.execute("CREATE TABLE edges AS SELECT 1 AS src, 2 AS dst")
        manager.create_index("edges")
        yield _point_query(con, "in memory")
    yield _pairs(edges, "dense", 8)
    yield _pairs(edges, "string", 2)
    yield from _cost_to_writers(edges.vertices)


if __name__ == "__main__":
    main(run)
