"""What people would use instead. Kùzu's own components are in kuzu_backend.py."""

import time
from collections.abc import Iterator

import duckdb
import igraph
import networkit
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
from dbconn.structures import workloads
from dbconn.structures.graphs import Edges

TIME_LIMIT = 10.0  # seconds of NetworKit's updates

USING_KEY = """
WITH RECURSIVE arcs AS MATERIALIZED (SELECT src, dst FROM edges UNION ALL SELECT dst, src FROM edges),
labels(vertex, label) USING KEY (vertex) AS (
    SELECT DISTINCT src, src FROM arcs
    UNION ALL
    SELECT dst, min(changed.label) FROM labels changed JOIN arcs ON src = changed.vertex
    JOIN recurring.labels known ON dst = known.vertex WHERE changed.label < known.label GROUP BY dst
)
SELECT count(DISTINCT label) FROM labels
"""


def _networkit_churn(edges: Edges, work: workloads.Workload, components: int) -> float:
    graph = networkit.GraphFromCoo((edges.u.astype(np.uint64), edges.v.astype(np.uint64)), n=edges.vertices)
    dynamic = networkit.components.DynConnectedComponents(graph)
    dynamic.run()
    kinds, start, done = networkit.dynamics.GraphEventType, time.perf_counter(), 0
    for u, v in zip(work.u[::2].tolist(), work.v[::2].tolist(), strict=True):
        for change, kind in ((graph.removeEdge, kinds.EDGE_REMOVAL), (graph.addEdge, kinds.EDGE_ADDITION)):
            change(u, v)
            dynamic.update(networkit.dynamics.GraphEvent(kind, u, v, 1.0))
        done += 2
        if time.perf_counter() - start > TIME_LIMIT:
            break
    seconds = (time.perf_counter() - start) / done
    require(dynamic.numberOfComponents() == components, "NetworKit")
    return seconds


def run(quick: bool) -> Iterator[Row]:
    edges = inputs.load("uniform", quick)
    table = as_table(edges)
    graph = dbconn.Graph.from_arrow(table)
    components = int(require_components(graph, edges).max()) + 1

    def with_igraph() -> None:  # a new graph each time, as igraph remembers that one is connected
        rival = igraph.Graph(edges.vertices, np.column_stack([edges.u, edges.v]))
        require(len(rival.connected_components()) == components, "igraph")

    build, scipy, in_igraph = side_by_side(
        lambda: dbconn.Graph.from_arrow(table),
        lambda: scipy_labels(edges.vertices, edges.u, edges.v),
        with_igraph,
        repeats=3,
    )
    yield row("bulk build, against SciPy's components from the same arrays", build, scipy, "s")
    yield row("bulk build, against igraph's components from the same arrays", build, in_igraph, "s")
    with duckdb.connect() as con:
        con.from_arrow(table).create("edges")
        seconds, found = timed(lambda: con.sql(USING_KEY).fetchall())
    require(found == [(graph.component_count(),)], "USING KEY")
    yield row("bulk build, against DuckDB's USING KEY recursion (run once)", build, seconds, "s")

    work = workloads.churn(edges, len(edges) // 100)
    rows = (pa.array(work.u), pa.array(work.v), work.sign.astype(np.int64), 1)
    ours = graph._engine.apply_each([rows], np.arange(len(work) + 1)).mean() / 1e3
    require_components(graph, edges)
    theirs = _networkit_churn(edges, work, components) * 1e6
    yield row("churn, against NetworKit's DynConnectedComponents", ours, theirs, "µs an update")


if __name__ == "__main__":
    main(run)
