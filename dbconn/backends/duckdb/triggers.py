"""Installing and removing one index's log and triggers, and the fence that shows when they cover all writers.

A transaction that began before the triggers were created never fires them. DuckDB does not list
transactions, but it keeps a deleted row for as long as an older one might read it, and builds an index over
such rows too. So the fence is a table of two equal rows, one of which is deleted once the triggers exist:
a unique index on it can be built only when every older transaction has ended.
"""

import duckdb

from dbconn.backends.definition import Definition
from dbconn.backends.duckdb import catalog
from dbconn.backends.duckdb.cursor import Cursor, Database, sql
from dbconn.backends.duckdb.names import literal, quote
from dbconn.backends.duckdb.selection import Selection


class Triggers:
    def __init__(self, database: Database, definition: Definition) -> None:
        self._database, self._uid = database, definition.uid
        self._selection = Selection(database.name, definition)
        self.expected = 7 if self._selection.vertex_table else 4

    def sql(self, statement: str, **fragments: object) -> str:
        database = self._database
        names = {"home": database.home, "schema": database.schema, "database": literal(database.name)}
        return sql(f"capture.{statement}", uid=self._uid, **names, **fragments)

    def install(self, cursor: Cursor) -> None:
        selection = self._selection
        cursor.rows(self.sql("create_log", key=selection.keys.name, time_type=selection.time_type))
        roles = (
            ("edges", selection.table, selection.edges),
            ("vertices", selection.vertex_table, selection.vertices),
        )
        for role, table, rows in roles:
            if table:
                columns = ", ".join(
                    quote(name) for name, _ in cursor.rows(sql("inspect.columns", table=table))
                )
                old, new = rows("dbconn_old"), rows("dbconn_new")
                cursor.rows(
                    self.sql("create_triggers", role=role, table=table, old=old, new=new, columns=columns)
                )
        cursor.rows(self.sql("raise_fence"))

    def present(self, cursor: Cursor) -> list[tuple[str, str, str]]:
        return cursor.rows(self.sql("triggers"), database=self._database.name)

    def remove(self, cursor: Cursor) -> None:
        for schema, table, trigger in self.present(cursor):
            cursor.rows(
                self.sql(
                    "drop_trigger", trigger=quote(trigger), table=quote(self._database.name, schema, table)
                )
            )
        cursor.rows(self.sql("drop_log"))

    def is_fenced(self, cursor: Cursor) -> bool:
        return catalog.has_table(self._database, cursor, f"fence_{self._uid}")

    def raise_fence(self, cursor: Cursor) -> None:
        cursor.rows(self.sql("raise_fence"))

    def pass_fence(self, cursor: Cursor) -> bool:
        """Whether every transaction from before the fence has ended. Outside a transaction."""
        if not self.is_fenced(cursor):
            return True
        cursor.rows(self.sql("arm_fence"))
        cursor.rows("BEGIN")
        try:
            cursor.rows(self.sql("test_fence"))
        except duckdb.ConstraintException:
            return False
        finally:
            cursor.rows("ROLLBACK")
        cursor.rows(self.sql("drop_fence"))
        return True
