"""dbconn's own engine, through its public calls, so that a comparison can run it beside the others."""

from collections.abc import Iterable

import pyarrow as pa

from dbconn.graph import Graph
from dbconn.structures.algorithms.base import Algorithm, Pair, as_columns


class Engine(Algorithm):
    language = "C++"

    def build(self, vertices: int, edges: Iterable[Pair]) -> None:
        u, v = as_columns(edges)
        self.graph = Graph.from_arrow(pa.table({"source": u, "target": v}))

    def insert(self, u: int, v: int) -> None:
        self.graph.insert(u, v)

    def delete(self, u: int, v: int) -> None:
        self.graph.delete(u, v)

    def connected(self, u: int, v: int) -> bool:
        return bool(self.graph.connected(u, v))

    def memory_bytes(self) -> int:
        return self.graph._engine.bytes()
