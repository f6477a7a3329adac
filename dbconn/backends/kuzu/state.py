"""What an index knows of its tables, as of its graph."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from dbconn._keys import KeyType
from dbconn._window import Clock
from dbconn.backends.kuzu.buckets import Links, Tally
from dbconn.backends.kuzu.nodes import Nodes, comparable, int64s
from dbconn.backends.kuzu.schema import Pair, Schema
from dbconn.backends.protocol import Position


class Logged(NamedTuple):
    """Rels that `insert_edges` or `delete_edges` wrote."""

    pair: Pair
    rels: Links
    sign: int
    offsets: list[int]  # of deleted rels; an inserted one gets its offset only at commit


@dataclass(frozen=True)
class State:
    nodes: dict[str, Nodes] = field(default_factory=dict)
    tallies: dict[Pair, Tally] = field(default_factory=dict)
    clock: Clock = field(default_factory=Clock)
    # Offsets are trusted only while the database stays open, so the rest is never stored.
    schema: Schema | None = None
    watermarks: dict[Pair, int] = field(default_factory=dict)  # the highest rel offset seen
    ahead: tuple[Logged, ...] = ()  # in the graph, but not yet in the tallies

    def current_tallies(self) -> dict[Pair, Tally]:
        """Of all that the graph holds."""
        tallies = dict(self.tallies)
        for logged in self.ahead:
            tallies[logged.pair] = tallies[logged.pair].plus(logged.rels, logged.sign)
        return tallies

    def to_position(self) -> Position:
        tallies = self.current_tallies()
        tables = {f"buckets_{number}": tally.to_table() for number, tally in enumerate(tallies.values())}
        for number, nodes in enumerate(self.nodes.values()):
            tables[f"nodes_{number}"] = pa.table({"offset": nodes.offsets, "key": nodes.keys})
        pairs = [list(pair) for pair in tallies]
        return Position({"nodes": list(self.nodes), "pairs": pairs, "clock": self.clock.to_json()}, tables)

    @staticmethod
    def from_position(position: Position, keys: KeyType) -> "State":
        stored, tables = position.state, position.tables
        nodes = {}
        for number, name in enumerate(stored["nodes"]):
            table = tables[f"nodes_{number}"]
            nodes[name] = Nodes(int64s(table["offset"]), comparable(keys, table["key"]))
        tallies = {Pair(*pair): Tally.of(tables[f"buckets_{n}"]) for n, pair in enumerate(stored["pairs"])}
        return State(nodes, tallies, Clock.from_json(stored["clock"]))
