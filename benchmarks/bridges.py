"""Two-edge connectivity against recomputing with igraph, and what-if against recomputing with SciPy."""

import statistics
from collections.abc import Iterator

import igraph
import numpy as np
import pyarrow as pa

import dbconn
from benchmarks import inputs
from benchmarks.measure import Row, as_table, main, require, row, scipy_labels, side_by_side, timed
from dbconn.structures import workloads


def _two_edge(name: str, quick: bool) -> Iterator[Row]:
    edges = inputs.load(name, quick)
    table, rival = as_table(edges), igraph.Graph(edges.vertices, np.column_stack([edges.u, edges.v]))
    build, graph = timed(lambda: dbconn.Graph.from_arrow(table, two_edge=True))
    [recompute] = side_by_side(rival.bridges, repeats=3)
    yield row(f"two-edge build, {name}, against igraph's bridges alone", build, recompute, "s")

    means = []
    for seed in range(3):
        work = workloads.churn(edges, 200 if quick else 20_000, seed=seed)
        rows = (pa.array(work.u), pa.array(work.v), work.sign.astype(np.int64), 1)
        means.append(graph._engine.apply_each([rows], np.arange(len(work) + 1)).mean())
    bridges = rival.bridges()
    found = graph.is_bridge(edges.u[bridges], edges.v[bridges])
    require(found.true_count == len(bridges) == len(graph.bridges()), "bridges")
    yield row(
        f"two-edge update, {name}, against igraph's bridges",
        statistics.median(means) / 1e3,
        recompute * 1e6,
        "µs",
        100,
    )

    a, b = map(pa.array, workloads.query_pairs(edges.vertices, 10_000 if quick else 10_000_000))
    ours, plain = side_by_side(lambda: graph.two_edge_connected(a, b), lambda: graph.connected(a, b))
    yield row(
        f"two-edge query, {name}, against a plain one",
        ours / len(a) * 1e9,
        plain / len(a) * 1e9,
        "ns a pair",
        1 / 1.5,
    )


def _contingencies(count: int, quick: bool) -> Row:
    edges = inputs.load("power grid", quick)
    graph = dbconn.Graph.from_arrow(as_table(edges), vertices=np.arange(edges.vertices))
    first = np.random.default_rng(0).integers(len(edges), size=count)
    lines = np.column_stack(
        [first, (first + np.random.default_rng(1).integers(1, len(edges), count)) % len(edges)]
    )
    scenarios = pa.table(
        {"scenario": np.arange(count).repeat(2), "src": edges.u[lines.ravel()], "dst": edges.v[lines.ravel()]}
    )

    def recompute() -> list[int]:
        rest = (edges.take(np.delete(np.arange(len(edges)), pair)) for pair in lines)
        return [scipy_labels(edges.vertices, left.u, left.v).max() + 1 for left in rest]

    theirs, expected = timed(recompute)
    require(graph.what_if_each(scenarios)["component_count"].to_pylist() == expected, "scenarios")
    [ours] = side_by_side(lambda: graph.what_if_each(scenarios))
    return row(
        f"{count:,} N-2 scenarios on the power grid, against SciPy", ours * 1e3, theirs * 1e3, "ms", 50
    )


def run(quick: bool) -> Iterator[Row]:
    for name in inputs.available("uniform", "usroads"):
        yield from _two_edge(name, quick)
    if inputs.available("power grid"):
        yield _contingencies(50 if quick else 10_000, quick)


if __name__ == "__main__":
    main(run)
