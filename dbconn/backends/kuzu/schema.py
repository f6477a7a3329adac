"""The tables that an index covers, as they are now."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dbconn._keys import KEY_TYPES, KeyType, common_key_type
from dbconn.backends.definition import Definition
from dbconn.backends.kuzu.database import Database, cypher, literal
from dbconn.backends.kuzu.statement import fold
from dbconn.errors import InputError

KEY_NAMES = {
    "INT8": "TINYINT",
    "INT16": "SMALLINT",
    "INT32": "INTEGER",
    "INT64": "BIGINT",
    "INT128": "HUGEINT",
    "UINT8": "UTINYINT",
    "UINT16": "USMALLINT",
    "UINT32": "UINTEGER",
    "UINT64": "UBIGINT",
    "UINT128": "UHUGEINT",
    "SERIAL": "BIGINT",
    "STRING": "VARCHAR",
    "UUID": "UUID",
}


class Table(NamedTuple):
    name: str
    kind: str
    id: int  # a table that is dropped and created again has a new one


class Pair(NamedTuple):
    """One FROM/TO pair of a rel table. Each has offsets of its own."""

    table: str
    source: str
    target: str


class NodeTable(NamedTuple):
    name: str
    key: str
    type: str

    @property
    def keys(self) -> KeyType:
        return KEY_TYPES[KEY_NAMES[self.type]]

    @property
    def cast_type(self) -> str:
        return "INT64" if self.type == "SERIAL" else self.type


@dataclass(frozen=True)
class Schema:
    pairs: tuple[Pair, ...]
    nodes: dict[str, NodeTable]
    ids: tuple[int, ...]

    @property
    def is_labelled(self) -> bool:
        return len(self.nodes) > 1


def list_tables(database: Database) -> dict[str, Table]:
    """By folded name, without those of attached databases."""
    rows = database.rows(cypher("inspect.tables"))
    return {fold(row[0]): Table(*row[:3]) for row in rows if row[3].startswith(("local(", "main("))}


def find_name(name: str, names: Iterable[str], what: str) -> str:
    known = sorted(names)
    for candidate in known:
        if fold(candidate) == fold(name):
            return candidate
    raise InputError(f"there is no {what} called {name!r}; there are: {', '.join(known) or 'none'}")


def rel_properties(database: Database, table: str) -> dict[str, str]:
    columns = database.column_types(cypher("inspect.rel_properties", table=database.quote(table)))
    return {name[2:]: kind for name, kind in columns[1:] if kind != "INTERNAL_ID"}


def read_schema(database: Database, tables: dict[str, Table], rel_tables: Sequence[str]) -> Schema:
    pairs = []
    keys: dict[str, str] = {}
    for wanted in rel_tables:
        name = find_name(
            wanted, (table.name for table in tables.values() if table.kind == "REL"), "rel table"
        )
        for source, target, *ends in database.rows(cypher("inspect.connections", table=literal(name))):
            pairs.append(Pair(name, source, target))
            keys |= {source: ends[0], target: ends[1]}
    nodes = {name: _node_table(database, name, keys[name]) for name in sorted(keys)}
    for name in nodes:
        if any(other.startswith(f"{name}:") for other in nodes):
            raise InputError(f"another label begins with '{name}:', so keys would be ambiguous; rename one")
    ids = tuple(tables[fold(name)].id for name in (*rel_tables, *nodes))
    pairs.sort()
    return Schema(tuple(pairs), nodes, ids + tuple(_pair_id(database, pair) for pair in pairs))


def current_schema(database: Database, tables: dict[str, Table], definition: Definition) -> Schema:
    """Raises SourceError unless the tables can be read as defined."""
    details, was = definition.details, definition.shape.keys
    try:
        schema = read_schema(database, tables, details["tables"])
        if not details["labelled"]:
            if schema.is_labelled or not schema.nodes:
                raise InputError(f"it was created on one node table, and now has {len(schema.nodes)}")
            (node,) = schema.nodes.values()
            if common_key_type([node.keys, was]) != was:
                raise InputError(f"its keys changed from {was.name} to {node.keys.name}")
        if definition.window:
            for table in {pair.table for pair in schema.pairs}:
                properties = rel_properties(database, table)
                now = properties[find_name(definition.window.column, properties, f"property of {table}")]
                if now != details["time_type"]:
                    raise InputError(f"its window's property changed from {details['time_type']} to {now}")
    except InputError as error:
        raise definition.cannot_answer(f"a table was dropped, renamed or altered: {error}") from None
    return schema


def _pair_id(database: Database, pair: Pair) -> int:
    """A pair that is dropped and added again starts its offsets anew. Only its rels show its id."""
    names = {part: database.quote(name) for part, name in pair._asdict().items()}
    rows = database.rows(cypher("inspect.any_rel", **names))
    return int(rows[0][0]["table"]) if rows else -1


def _node_table(database: Database, name: str, key: str) -> NodeTable:
    statement = cypher("inspect.node_key", table=database.quote(name), key=database.quote(key))
    ((_, kind),) = database.column_types(statement)
    if kind not in KEY_NAMES:
        raise InputError(
            f"{name}.{key} is {kind}, but a key must be an integer, SERIAL, STRING or UUID; give the node table "
            "a primary key of such a type"
        )
    return NodeTable(name, key, kind)
