"""Ten times the graph: the cost of an edge and of a small sync should hardly change."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

import dbconn
from benchmarks.duckdb_backend import changer, current_edges, database
from benchmarks.measure import Row, as_table, main, require_components, row, side_by_side, timed
from dbconn.structures.graphs import Edges


def _measure(vertices: int) -> dict[tuple[str, str], float]:
    edges = Edges(vertices, *np.random.default_rng(0).integers(vertices, size=(2, 10 * vertices)))
    table, count = as_table(edges), len(edges)
    [build] = side_by_side(partial(dbconn.Graph.from_arrow, table), repeats=3)
    with database(pa.RecordBatchReader.from_batches(table.schema, table.to_batches(1 << 20))) as con:
        del edges, table
        with dbconn.attach(con) as manager:
            creation, index = timed(lambda: manager.create_index("edges"))
            change = changer(con, vertices)
            syncs = [(change(), timed(index.sync)[0])[1] for _ in range(31)]
            require_components(index, current_edges(con, vertices))
            memory = index.status().memory_bytes
            manager.drop_index("edges")
    return {
        ("bulk build", "ns an edge"): build / count * 1e9,
        ("create_index", "ns an edge"): creation / count * 1e9,
        ("memory", "bytes an edge"): memory / count,
        ("a 100-row sync", "ms"): float(np.median(syncs)) * 1e3,
    }


def run(quick: bool) -> Iterator[Row]:
    vertices = 500 if quick else 1_000_000
    small, large = _measure(vertices), _measure(10 * vertices)
    for what, unit in small:
        name = f"{what} at {100 * vertices:,} edges, against {10 * vertices:,}"
        yield row(name, large[what, unit], small[what, unit], unit, 1 / 2)


if __name__ == "__main__":
    main(run)
