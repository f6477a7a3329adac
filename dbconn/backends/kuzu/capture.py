"""Finds what changed in the tables, within one read transaction.

New rels lie above a watermark; a count shows whether any were deleted, and counts by bucket show where.
Where offsets cannot tell, checksums by bucket do. Either way, every edge at a node of a bucket that differs
is fetched, and compared with what the graph holds there.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbconn._edges import Rows
from dbconn._window import Clock
from dbconn.backends.definition import Definition
from dbconn.backends.kuzu import buckets
from dbconn.backends.kuzu.buckets import BUCKETS, Links, Mask, Tally, bucket_of, ends, in_buckets
from dbconn.backends.kuzu.database import Database, cypher
from dbconn.backends.kuzu.nodes import (
    Int64s,
    Nodes,
    comparable,
    follow_nodes,
    int64s,
    read_nodes,
    reread_nodes,
)
from dbconn.backends.kuzu.schema import Pair, Schema
from dbconn.backends.kuzu.selection import Selection
from dbconn.backends.kuzu.state import Logged, State
from dbconn.backends.protocol import OutOfStep
from dbconn.graph import Graph

_BATCH = 1 << 21  # rels; Kùzu holds a whole result in memory
_SMALL = 100_000  # edges, below which comparing everything is as quick as a rebuild


class Capture:
    def __init__(self, database: Database, definition: Definition, schema: Schema, clock: Clock) -> None:
        self.database, self.definition, self.schema = database, definition, schema
        self.selection = Selection(database, definition, clock)
        if definition.window:
            self.selection.clock = clock.seeing(self.selection.newest(schema))

    def everything(self) -> tuple[State, Iterator[Rows]]:
        nodes = {
            name: read_nodes(self.database, self.definition, table)
            for name, table in self.schema.nodes.items()
        }
        state = self._state(nodes, *self._checksums())
        return state, self._stream(state)

    def logged(self, old: State, entries: Sequence[Logged]) -> tuple[State, list[Rows]] | None:
        """What the log alone says; or None if it builds on changes that only a scan can find."""
        ahead = (*old.ahead, *entries)
        if not self._offsets_hold(old) or sum(len(each.rels.links) for each in ahead) > _SMALL:
            return None
        if any(each.pair not in old.tallies for each in entries) or _deletes_unseen(old, ahead, entries):
            return None
        nodes = self._nodes(old)
        added, removed = _node_changes(old.nodes, nodes)
        if any(len(part.source) for part in removed):
            return None
        rows = [_edges(nodes, each.pair, each.rels.links, each.sign) for each in entries]
        return replace(old, nodes=nodes, ahead=ahead), added + rows

    def difference(self, old: State, graph: Graph) -> tuple[State, list[Rows]]:
        if set(old.tallies) != set(self.schema.pairs):
            raise OutOfStep("its tables now join other node tables", is_routine=True)
        nodes = self._nodes(old)
        dirty = {name: np.zeros(BUCKETS, bool) for name in nodes}
        for name, was in old.nodes.items():
            if was is not nodes[name]:  # a deleted node's rels are gone, even if they are still counted
                dirty[name][bucket_of(was.offsets[~nodes[name].has(was.offsets)])] = True
        new: dict[Pair, Int64s] = {}
        if self._offsets_hold(old):
            tallies, watermarks = dict(old.tallies), dict(old.watermarks)
            for pair in self.schema.pairs:
                found = self._table("digests", pair, cypher("rows.above", watermark=watermarks[pair]))
                new[pair], tallies[pair] = int64s(found["link"]), tallies[pair].plus(Links.of(found))
                watermarks[pair] = int(int64s(found["position"]).max(initial=watermarks[pair]))
                if self._table("count", pair).column(0)[0].as_py() != tallies[pair].counts.sum():
                    dirty[pair.source] |= (
                        Tally.of(self._table("bucket_counts", pair)).counts != tallies[pair].counts
                    )
        else:
            tallies, watermarks = self._checksums()
            for pair in self.schema.pairs:
                dirty[pair.source] |= tallies[pair].differs_from(old.tallies[pair])

        fetched = sum(tallies[pair].counts[dirty[pair.source]].sum() for pair in tallies)
        if fetched + sum(map(len, new.values())) / 4 > max(graph.edge_count() // 4, _SMALL):
            raise OutOfStep("much of the table changed", is_routine=True)

        def elsewhere(pair: Pair, links: Int64s) -> Int64s:
            sources, targets = ends(links)
            return links[~(dirty[pair.source][bucket_of(sources)] | dirty[pair.target][bucket_of(targets)])]

        edges = [_edges(nodes, pair, elsewhere(pair, links)) for pair, links in new.items()]
        edges += [_edges(old.nodes, e.pair, elsewhere(e.pair, e.rels.links), -e.sign) for e in old.ahead]
        if any(mask.any() for mask in dirty.values()):
            edges += [*self._refetch(nodes, dirty, tallies), self._held(old, dirty, graph)]
        added, removed = _node_changes(old.nodes, nodes)
        return self._state(nodes, tallies, watermarks), added + removed + _net(edges)

    def _offsets_hold(self, old: State) -> bool:
        has_one_writer = not getattr(self.database.handle, "enable_multi_writes", False)
        return self.definition.capture == "offsets" and old.schema == self.schema and has_one_writer

    def _nodes(self, old: State) -> dict[str, Nodes]:
        read = follow_nodes if old.schema == self.schema else reread_nodes
        return {
            name: read(self.database, self.definition, table, old.nodes[name])
            for name, table in self.schema.nodes.items()
        }

    def _checksums(self) -> tuple[dict[Pair, Tally], dict[Pair, int]]:
        tables = {pair: self._table("bucket_checksums", pair) for pair in self.schema.pairs}
        watermarks = {pair: int(int64s(table["position"]).max(initial=-1)) for pair, table in tables.items()}
        return {pair: Tally.of(table) for pair, table in tables.items()}, watermarks

    def _refetch(
        self, nodes: dict[str, Nodes], dirty: dict[str, Mask], tallies: dict[Pair, Tally]
    ) -> Iterator[Rows]:
        """Every rel with an end in a dirty bucket, once. Renews those buckets' tallies."""
        for pair in self.schema.pairs:
            outward, inward = dirty[pair.source], dirty[pair.target]
            if outward.any():
                mask = buckets.as_parameter(outward, nodes[pair.source].last)
                rels = Links.of(self._table("digests", pair, in_buckets("dbconn_a"), mask=mask))
                tallies[pair] = tallies[pair].cleared(outward).plus(rels)
                yield _edges(nodes, pair, rels.links)
            if inward.any():
                mask = buckets.as_parameter(inward, nodes[pair.target].last)
                links = int64s(
                    self._table("links", pair, in_buckets("dbconn_b"), forward=False, mask=mask)["link"]
                )
                yield _edges(nodes, pair, links[~outward[bucket_of(ends(links)[0])]])

    def _held(self, old: State, dirty: dict[str, Mask], graph: Graph) -> Rows:
        vertices = pa.concat_arrays([buckets.keys_in(dirty[name], old.nodes[name]) for name in dirty])
        sources, targets, _ = graph._incident(vertices)
        keys = self.definition.shape.keys
        return Rows(comparable(keys, sources), comparable(keys, targets), sign=-1)

    def _stream(self, state: State) -> Iterator[Rows]:
        for nodes in state.nodes.values():
            yield Rows(nodes.keys)
        for pair, tally in state.tallies.items():
            offsets = state.nodes[pair.source].offsets
            batches = -(-int(tally.counts.sum()) // _BATCH)
            for part in filter(len, np.array_split(offsets, batches) if batches else []):
                within = cypher("rows.in_range", start=part[0], end=part[-1] + 1)
                yield _edges(state.nodes, pair, int64s(self._table("links", pair, within)["link"]))

    def _state(
        self, nodes: dict[str, Nodes], tallies: dict[Pair, Tally], watermarks: dict[Pair, int]
    ) -> State:
        return State(nodes, tallies, self.selection.clock, self.schema, watermarks)

    def _table(
        self, query: str, pair: Pair, *conditions: str, forward: bool = True, **parameters: object
    ) -> pa.Table:
        statement = cypher(
            f"rows.{query}",
            rels=self.selection.rels(pair, *conditions, forward=forward),
            link=cypher("rows.link"),
            bucket=buckets.bucket_in_cypher("dbconn_a"),
            modulus=buckets.MODULUS,
        )
        return self.database.table(statement, **parameters)


def _edges(nodes: dict[str, Nodes], pair: Pair, links: Int64s, sign: int = 1) -> Rows:
    """Leaves out rels to deleted nodes, which Kùzu's DETACH DELETE can leave behind."""
    (sources, targets), starts, stops = ends(links), nodes[pair.source], nodes[pair.target]
    is_whole = starts.has(sources) & stops.has(targets)
    return Rows(starts.keys_at(sources[is_whole]), stops.keys_at(targets[is_whole]), sign=sign)


def _node_changes(old: dict[str, Nodes], now: dict[str, Nodes]) -> tuple[list[Rows], list[Rows]]:
    changed = [name for name in now if now[name] is not old[name]]
    added = [Rows(now[name].without(old[name])) for name in changed]
    return added, [Rows(old[name].without(now[name]), sign=-1) for name in changed]


def _deletes_unseen(old: State, ahead: Sequence[Logged], entries: Sequence[Logged]) -> bool:
    """Whether the log deletes a rel that neither a scan nor the log itself has put in the graph."""
    for pair in {each.pair for each in entries if each.sign < 0}:
        parts = [each for each in ahead if each.pair == pair]
        links = [
            each.rels.links[np.array(each.offsets) > old.watermarks[pair]]
            if each.sign < 0
            else each.rels.links
            for each in parts
        ]
        signs = np.repeat([each.sign for each in parts], list(map(len, links)))
        if (np.bincount(np.unique(np.concatenate(links), return_inverse=True)[1], signs) < 0).any():
            return True
    return False


def _net(edges: list[Rows]) -> list[Rows]:
    """Without the edges that are both added and removed, which are no change and must not count as one."""
    parts = [part for part in edges if len(part.source)]
    if all(part.sign > 0 for part in parts):
        return parts
    sources, targets = (pa.concat_arrays([part[end] for part in parts]) for end in (0, 1))
    table = pa.table(
        {
            "low": pc.min_element_wise(sources, targets),
            "high": pc.max_element_wise(sources, targets),
            "sign": np.repeat([part.sign for part in parts], [len(part.source) for part in parts]),
        }
    )
    net = table.group_by(["low", "high"], use_threads=False).aggregate([("sign", "sum")])
    net = net.filter(pc.field("sign_sum") != 0)
    return [Rows(net["low"].combine_chunks(), net["high"].combine_chunks(), int64s(net["sign_sum"]).copy())]
