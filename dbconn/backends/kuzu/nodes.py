"""A node table's keys by offset, so that rels can be read as offsets, and a deleted node's key is known."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from dbconn._keys import KeyType
from dbconn.backends.definition import Definition
from dbconn.backends.kuzu.database import Database, cypher
from dbconn.backends.kuzu.schema import NodeTable
from dbconn.backends.protocol import OutOfStep
from dbconn.errors import CapacityError

Int64s = NDArray[np.int64]
_OFFSET_LIMIT = 2**31  # two make a link


@dataclass(frozen=True)
class Nodes:
    offsets: Int64s  # ascending
    keys: pa.Array  # the vertices' keys, in the form of `comparable`

    @property
    def last(self) -> int:
        return int(self.offsets[-1]) if len(self.offsets) else -1

    def has(self, offsets: Int64s) -> NDArray[np.bool_]:
        if not len(self.offsets):
            return np.zeros(len(offsets), bool)
        if self.last == len(self.offsets) - 1:
            return offsets <= self.last
        found: NDArray[np.bool_] = self.offsets.take(self._places(offsets), mode="clip") == offsets
        return found

    def keys_at(self, offsets: Int64s) -> pa.Array:
        """For offsets that it has."""
        return self.keys.take(self._places(offsets))

    def without(self, others: "Nodes") -> pa.Array:
        return self.keys.filter(~others.has(self.offsets))

    def _places(self, offsets: Int64s) -> Int64s:
        if self.last == len(self.offsets) - 1:
            return offsets
        if self.last < 4 * len(self.offsets) < 64 * len(offsets):
            return self._place_by_offset.take(offsets, mode="clip").astype(np.int64)
        return np.searchsorted(self.offsets, offsets)

    @cached_property
    def _place_by_offset(self) -> NDArray[np.int32]:
        places = np.zeros(self.last + 1, np.int32)
        places[self.offsets] = np.arange(len(self.offsets))
        return places


def int64s(column: pa.Array | pa.ChunkedArray) -> Int64s:
    return np.asarray(column, np.int64)


def comparable(keys: KeyType, array: Any) -> pa.Array:
    """Keys in one form that both the core and Arrow's kernels take."""
    plain = keys.plain(array)
    if keys.name == "UUID":
        return plain if plain.type == pa.binary(16) else _uuid_bytes(plain)
    return plain.cast(keys.arrow if keys.bounds and not keys.is_wide else pa.large_string())


def read_nodes(database: Database, definition: Definition, table: NodeTable, after: int = -1) -> Nodes:
    key = f"n.{database.quote(table.key)}"
    is_labelled = definition.details["labelled"]
    if is_labelled or table.type in ("UUID", "INT128", "UINT128"):
        key = f"CAST({key} AS STRING)"
    found = database.table(cypher("rows.nodes", table=database.quote(table.name), key=key, after=after))
    offsets, keys = int64s(found["position"]), found["key"]
    if len(offsets) and offsets.max() >= _OFFSET_LIMIT:
        raise CapacityError(
            f"{table.name} has held over 2**31 nodes, deleted ones included; export and import the database"
        )
    if is_labelled:
        label, colon = (pa.scalar(text, pa.large_string()) for text in (table.name, ":"))
        keys = pc.binary_join_element_wise(label, keys.cast(pa.large_string()), colon)
    elif pa.types.is_string(keys.type):
        keys = keys.cast(pa.large_string())
    order = np.argsort(offsets, kind="stable")
    return Nodes(offsets[order], comparable(definition.shape.keys, keys).take(order))


def follow_nodes(database: Database, definition: Definition, table: NodeTable, old: Nodes) -> Nodes:
    """The nodes now, given that no offset was reused since `old`; which is returned if nothing changed."""
    name = database.quote(table.name)
    count, last = database.rows(cypher("rows.node_extent", table=name))[0]
    nodes = old
    if count and last > old.last:
        new = read_nodes(database, definition, table, old.last)
        nodes = Nodes(np.concatenate([old.offsets, new.offsets]), pa.concat_arrays([old.keys, new.keys]))
    if count != len(nodes.offsets):
        left = np.sort(int64s(database.table(cypher("rows.node_offsets", table=name))["position"]))
        if not nodes.has(left).all():
            raise OutOfStep(f"a node of {table.name} appeared below the offsets already seen")
        nodes = Nodes(left, nodes.keys_at(left))
    return nodes


def reread_nodes(database: Database, definition: Definition, table: NodeTable, old: Nodes) -> Nodes:
    """The nodes now, trusting nothing. Raises OutOfStep if an offset means another node than it did."""
    nodes = read_nodes(database, definition, table)
    shared = nodes.offsets[old.has(nodes.offsets)]
    if not nodes.keys_at(shared).equals(old.keys_at(shared)):
        raise OutOfStep(f"the node table {table.name} was replaced by another")
    return nodes


def _uuid_bytes(texts: pa.Array) -> pa.Array:
    digits = pc.replace_substring(texts, "-", "").cast(pa.binary(32))
    data = bytes.fromhex(digits.buffers()[1].to_pybytes()[: 32 * len(texts)].decode()) if len(texts) else b""
    return pa.Array.from_buffers(pa.binary(16), len(texts), [None, pa.py_buffer(data)])
