"""The Backend protocol, for DuckDB."""

import logging
from collections.abc import Callable, Sequence

import duckdb

from dbconn._core import Version
from dbconn.backends.definition import Definition, Request
from dbconn.backends.duckdb import _native, catalog, functions
from dbconn.backends.duckdb.capture import TriggerSource
from dbconn.backends.duckdb.copies import CopyGuard
from dbconn.backends.duckdb.cursor import Database, sql
from dbconn.backends.duckdb.define import define
from dbconn.backends.duckdb.labels import drop_labels
from dbconn.backends.duckdb.scan import ScanSource
from dbconn.backends.duckdb.triggers import Triggers
from dbconn.backends.protocol import Client, Source
from dbconn.errors import InputError, SourceError

logger = logging.getLogger("dbconn")


class DuckDBBackend:
    def __init__(self, database: Database, instance: int) -> None:
        self.database, self._instance = database, instance
        self.path, self.read_only = database.path, database.read_only
        self.functions = "native" if instance > 0 else "python"
        self._copies = CopyGuard(database, lambda: _native.generation(instance))

    def is_open(self) -> bool:
        return self.database.is_open()

    def work_through(self, client: Client) -> None:
        self.database.root = client.database.root.cursor()  # type: ignore[attr-defined]

    def definitions(self) -> Sequence[Definition]:
        with self.database.using(SourceError, "read dbconn's catalog") as cursor:
            found = catalog.definitions(self.database, cursor)
        for definition in found:
            if functions.is_served(self._instance, definition.uid):
                raise InputError(
                    f"the index {definition.name!r} is already open in another database of this DuckDB instance, of "
                    "which this one is a copy; open the copy with its own duckdb.connect()"
                )
        return found

    def define(self, request: Request) -> Definition:
        with self.database.using(InputError, f"index {request.table}") as cursor:
            return define(self.database, cursor, request)

    def create(self, definition: Definition) -> None:
        database, entry = self.database, catalog.Entry(self.database, definition)
        with (
            database.catalog_lock,
            database.writing(InputError, f"create the index {definition.name!r}") as cursor,
        ):
            entry.require_free_names(cursor)
            entry.add(cursor)
            entry.create_macros(cursor)
            if definition.capture == "trigger":
                Triggers(database, definition).install(cursor)
        if definition.capture == "trigger":
            logger.warning(
                "dbconn put triggers on %s. While they are there, DuckDB refuses MERGE, INSERT OR REPLACE, "
                "ON CONFLICT DO UPDATE, and renaming, retyping or dropping columns. If you need those, create the "
                'index with capture="scan".',
                definition.table,
            )

    def drop(self, definition: Definition) -> None:
        try:
            self._drop(definition, with_schema=True)
        except SourceError as error:
            if not isinstance(error.__cause__, duckdb.DependencyException):
                raise
            self._drop(definition, with_schema=False)  # the user keeps something of their own in it

    def _drop(self, definition: Definition, with_schema: bool) -> None:
        database = self.database
        with (
            database.catalog_lock,
            database.writing(SourceError, f"drop the index {definition.name!r}") as cursor,
        ):
            Triggers(database, definition).remove(cursor)
            drop_labels(database, cursor, definition)
            if catalog.Entry(database, definition).remove(cursor) and with_schema:
                cursor.rows(sql("catalog.drop_schema", home=database.home))

    def open(self, definition: Definition) -> Source:
        return (TriggerSource if definition.capture == "trigger" else ScanSource)(self.database, definition)

    def serve(
        self,
        definition: Definition,
        current: Callable[[], Version] | None,
        latest: Callable[[], Version] | None = None,
    ) -> None:
        def guarded() -> Version:
            assert current
            self._copies.require_no_copy(definition)
            return current()

        keys = definition.shape.keys
        functions.serve(self.database, self._instance, definition.uid, keys, guarded if current else None)

    def close(self) -> None:
        self._copies.close()
        self.database.close()
