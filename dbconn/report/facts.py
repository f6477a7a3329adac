"""Figures that an index does not keep."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from dbconn._build import build
from dbconn._edges import Rows
from dbconn.graph import Graph
from dbconn.index import Index


def component_sizes(components: pa.Table) -> pa.Table:
    """From (vertex, component_id) to (component_id, size, vertex), largest first, with one vertex of each."""
    ids, firsts, sizes = np.unique(
        components["component_id"].to_numpy(), return_index=True, return_counts=True
    )
    order = np.argsort(-sizes, kind="stable")
    return pa.table(
        {"component_id": ids[order], "size": sizes[order], "vertex": components["vertex"].take(firsts[order])}
    )


def with_bridges(index: Index) -> Graph:
    """The index's own graph if that tracks bridges, and otherwise a copy that does, with ids of its own."""
    follower = index._follower
    with follower.lock:
        follower.catch_up()
        graph = follower.graph
        if graph._shape.two_edge:
            return graph
        sources, targets, listed = map(graph._keys.plain, graph._incident(graph.components()["vertex"]))
    shape = replace(graph._shape, two_edge=True)
    return Graph._of(shape, build(shape, [Rows(sources, targets), Rows(listed)])[0])
