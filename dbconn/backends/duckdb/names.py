"""Quoting, and how keys cross between DuckDB and Arrow."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from dbconn._keys import KeyType
from dbconn.errors import InputError


def quote(*parts: str) -> str:
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


class Relation(NamedTuple):
    schema: str
    name: str
    is_view: bool

    def __str__(self) -> str:
        return self.name if self.schema == "main" else f"{self.schema}.{self.name}"


def find_relation(
    wanted: object, relations: Sequence[Relation], database: str, current_schema: str
) -> Relation:
    """A name is first taken whole, dots and all, and only then as qualified or quoted."""
    if not isinstance(wanted, str):
        raise InputError(f"a table's name is text, such as 'edges' or 'sales.edges', but got {wanted!r}")
    candidates = [relation for relation in relations if relation.schema != "dbconn"]

    def spellings(*parts: str) -> set[str]:
        if not parts:
            return set()
        heads = {parts[0], quote(parts[0])}
        return {f"{head}.{tail}" for head in heads for tail in spellings(*parts[1:])} or heads

    rules = (
        lambda r: spellings(r.name) if r.schema == current_schema else (),
        lambda r: spellings(r.name) if r.schema == "main" else (),
        lambda r: spellings(r.schema, r.name) | spellings(database, r.schema, r.name),
        lambda r: spellings(database, r.name) if r.schema == "main" else (),
    )
    for rule in rules:
        for relation in candidates:
            if wanted.lower() in {spelling.lower() for spelling in rule(relation)}:  # type: ignore[no-untyped-call]
                return relation
    known = f"it has: {', '.join(map(str, candidates))}" if candidates else "it has none"
    raise InputError(
        f"the database {database} has no table or view called {wanted!r}; {known}. "
        "(A temporary or uncommitted table cannot be indexed; for another database, USE it before attach.)"
    )


def find_column(wanted: object, columns: Sequence[str], relation: Relation | str) -> str:
    for column in columns:
        if isinstance(wanted, str) and column.lower() == wanted.lower():
            return column
    raise InputError(f"{relation} has no column called {wanted!r}; it has: {', '.join(columns)}")


def wire_type(keys: KeyType) -> str:
    """The SQL type in which keys travel as Arrow without loss."""
    return "VARCHAR" if keys.is_wide else "BLOB" if keys.name == "UUID" else keys.name


def to_wire(keys: KeyType, array: pa.Array) -> pa.Array:
    """From the key type's own Arrow type."""
    return array.storage.cast(pa.binary()) if keys.name == "UUID" else keys.plain(array)
