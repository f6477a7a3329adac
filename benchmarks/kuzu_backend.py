"""The index inside Kùzu, against recomputing with Kùzu's own weakly_connected_components."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import kuzu
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import dbconn
from benchmarks import inputs
from benchmarks.measure import Row, as_table, main, require, require_components, row, timed
from dbconn.structures.graphs import Edges

CHANGES = 100
_LOAD = """
    CREATE NODE TABLE N (id INT64 PRIMARY KEY); CREATE REL TABLE R (FROM N TO N);
    COPY N FROM '{folder}/nodes.parquet'; COPY R FROM '{folder}/rels.parquet';
    CALL project_graph('G', ['N'], ['R'])
"""
_RECOMPUTE = "CALL weakly_connected_components('G') RETURN min(group_id) = max(group_id)"  # its least work
_ASK = "RETURN R_connected($a, $b)"
_INSERT = "MATCH (a:N {id: $a}), (b:N {id: $b}) CREATE (a)-[:R]->(b)"
_DELETE = "MATCH (:N {id: $a})-[e:R]->(:N {id: $b}) DELETE e"


def _load(connection: kuzu.Connection, edges: Edges, folder: Path) -> None:
    pq.write_table(pa.table({"id": np.arange(edges.vertices)}), folder / "nodes.parquet")
    pq.write_table(as_table(edges), folder / "rels.parquet")
    connection.execute(_LOAD.format(folder=folder))


def _rows(connection: Any, statement: str, pair: Any) -> Any:
    return connection.execute(statement, {"a": int(pair[0]), "b": int(pair[1])}).get_all()


def _commit(connection: kuzu.Connection, statement: str, pairs: Any) -> None:
    connection.execute("BEGIN TRANSACTION")
    for pair in pairs:
        _rows(connection, statement, pair)
    connection.execute("COMMIT")


def _synced(index: dbconn.Index, edges: Edges) -> float:
    seconds, changes = timed(index.sync)
    require(not changes.rebuilt and index.edge_count() == len(edges.u), "the edges after a sync")
    return seconds


def run(quick: bool) -> list[Row]:
    edges, rng = inputs.load("uniform", quick), np.random.default_rng(0)
    recomputing, asking, inserting, deleting = [], [], [], []
    with (
        tempfile.TemporaryDirectory() as folder,
        kuzu.Database(Path(folder) / "bench.kuzu") as database,
        kuzu.Connection(database) as plain,  # dbconn does not see its statements
        dbconn.attach(database) as manager,
    ):
        _load(plain, edges, Path(folder))
        index = manager.create_index("R")
        for _ in range(1 if quick else 3):
            new = rng.integers(edges.vertices, size=(CHANGES, 2))
            _commit(plain, _INSERT, new)
            edges = Edges(edges.vertices, np.append(edges.u, new[:, 0]), np.append(edges.v, new[:, 1]))
            inserting.append(_synced(index, edges))

            codes = edges.u * edges.vertices + edges.v
            gone = rng.choice(len(codes), CHANGES, replace=False)
            _commit(plain, _DELETE, zip(edges.u[gone], edges.v[gone], strict=True))
            kept = ~np.isin(codes, codes[gone])
            edges = Edges(edges.vertices, edges.u[kept], edges.v[kept])
            deleting.append(_synced(index, edges))

            labels = require_components(index, edges)
            pairs = rng.integers(edges.vertices, size=(200, 2))
            expected = (labels[pairs[:, 0]] == labels[pairs[:, 1]]).tolist()
            seconds, answers = timed(
                lambda pairs=pairs: [_rows(manager.connection, _ASK, pair) for pair in pairs]
            )
            require([answer[0][0] for answer in answers] == expected, "R_connected")
            asking.append(seconds / len(pairs))

            seconds, is_whole = timed(lambda: plain.execute(_RECOMPUTE).get_all())
            require(is_whole == [[labels.max() == 0]], "weakly_connected_components")
            recomputing.append(seconds)

    median, theirs = statistics.median, statistics.median(recomputing)
    return [
        row("Kùzu: a Cypher query with nothing pending, against its WCC", median(asking), theirs, "s", 300),
        row(f"Kùzu: sync after {CHANGES} plain inserts, against its WCC", median(inserting), theirs, "s", 5),
        row(f"Kùzu: sync after {CHANGES} plain deletes, against its WCC", median(deleting), theirs, "s", 2),
    ]


if __name__ == "__main__":
    main(run)
