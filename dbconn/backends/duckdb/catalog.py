"""The table dbconn.indexes, and each index's macros."""

import json
from typing import Any

from dbconn._window import Clock
from dbconn.backends.definition import Definition
from dbconn.backends.duckdb.cursor import Cursor, Database, sql
from dbconn.backends.duckdb.names import quote, wire_type
from dbconn.backends.protocol import Bookmark
from dbconn.errors import InputError

SCALAR_MACROS = (
    "connected",
    "two_edge_connected",
    "is_bridge",
    "component_id",
    "component_size",
    "component_count",
    "path",
)
TABLE_MACROS = ("members", "components", "bridges")


def has_table(database: Database, cursor: Cursor, name: str) -> bool:
    return bool(cursor.value(sql("catalog.has_table"), database=database.name, name=name))


def definitions(database: Database, cursor: Cursor) -> list[Definition]:
    if not has_table(database, cursor, "indexes"):
        return []
    return [
        Definition.from_json(text) for (text,) in cursor.rows(sql("catalog.definitions", home=database.home))
    ]


class Entry:
    """One index's row and macros."""

    def __init__(self, database: Database, definition: Definition) -> None:
        self._database, self._definition = database, definition
        self._home, self._uid = database.home, definition.uid

    def add(self, cursor: Cursor, id_ceiling: int = 1) -> None:
        """Does nothing if the row is there."""
        row = {
            "name": self._definition.name,
            "definition": self._definition.to_json(),
            "id_ceiling": id_ceiling,
        }
        cursor.rows(sql("catalog.create", home=self._home))
        cursor.rows(sql("catalog.add", home=self._home), uid=self._uid, **row)

    def read(self, cursor: Cursor) -> tuple[Bookmark, Clock]:
        rows = cursor.rows(sql("catalog.get", home=self._home), uid=self._uid)
        snapshot, id_ceiling, clock = rows[0] if rows else (None, 1, None)
        return Bookmark(snapshot, id_ceiling), Clock.from_json(json.loads(clock or "[]"))

    def set(self, cursor: Cursor, **values: Any) -> None:
        for column, value in values.items():
            stored = json.dumps(value.to_json()) if isinstance(value, Clock) else value
            cursor.rows(sql("catalog.set", home=self._home, column=column), uid=self._uid, value=stored)

    def remove(self, cursor: Cursor) -> bool:
        """Returns whether the catalog is gone with it."""
        for macro in SCALAR_MACROS + TABLE_MACROS:
            cursor.rows(
                sql("macros.drop", kind="TABLE" if macro in TABLE_MACROS else "", macro=self._macro(macro))
            )
        if not has_table(self._database, cursor, "indexes"):
            return True
        cursor.rows(sql("catalog.remove", home=self._home), uid=self._uid)
        if cursor.rows(sql("catalog.definitions", home=self._home)):
            return False
        cursor.rows(sql("catalog.drop", home=self._home))
        return True

    def require_free_names(self, cursor: Cursor) -> None:
        names = [f"{self._definition.name}_{macro}".lower() for macro in SCALAR_MACROS + TABLE_MACROS]
        if taken := cursor.value(sql("inspect.functions_named"), names=names, database=self._database.name):
            raise InputError(
                f"an index called {self._definition.name!r} would hide the function {taken}; pass another name="
            )

    def create_macros(self, cursor: Cursor) -> None:
        keys, number = self._definition.shape.keys, int(self._uid, 16)
        # Through Arrow, the two 128-bit types cannot be told apart.
        arguments = {name: f"CAST({name} AS VARCHAR)" if keys.is_wide else name for name in "abv"}
        statement = sql(
            "macros.create",
            index=f"dbconn_instance(), {number}",
            statement=f"{number}, current_connection_id(), current_query_id()",
            key=keys.name,
            wire=wire_type(keys).lower(),
            **arguments,
            **{macro: self._macro(macro) for macro in SCALAR_MACROS + TABLE_MACROS},
        )
        cursor.rows(statement)

    def _macro(self, suffix: str) -> str:
        return quote(self._database.name, "main", f"{self._definition.name}_{suffix}")
