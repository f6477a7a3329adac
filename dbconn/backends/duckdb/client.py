"""A manager's hold on a DuckDB database."""

from collections.abc import Hashable
from pathlib import Path

import duckdb

from dbconn.backends.duckdb.backend import DuckDBBackend
from dbconn.backends.duckdb.cursor import Database
from dbconn.backends.duckdb.functions import instance_of
from dbconn.backends.protocol import Backend
from dbconn.errors import BusyError, InputError, SourceError


class DuckDBClient:
    def __init__(self, connection: duckdb.DuckDBPyConnection, *, is_ours: bool) -> None:
        self.connection, self._is_ours = connection, is_ours
        self.database = Database(connection)
        if self.database.kind != "duckdb":
            self.close()
            raise InputError(
                f"{self.database.name} is a {self.database.kind} database; create a view of its table in a "
                "DuckDB database, and index that"
            )
        self._instance = instance_of(self.database)
        self.identity: Hashable = ("duckdb", self._instance, self.database.oid)

    def backend(self) -> Backend:
        return DuckDBBackend(Database(self.connection), self._instance)

    def join(self, backend: Backend) -> None:
        """The functions belong to the database, so a connection needs nothing of its own."""

    def flush(self) -> None:
        with self.database.using(SourceError, "checkpoint the database") as cursor:
            cursor.rows("CHECKPOINT")

    def close(self) -> None:
        self.database.close()
        if self._is_ours:
            self.connection.close()


def open_path(path: Path) -> DuckDBClient:
    try:
        connection = duckdb.connect(str(path))
    except duckdb.Error as error:
        if "lock" in str(error).lower().replace("block", "").replace(str(path).lower(), ""):
            raise BusyError(
                f"{path} is locked by another process; close it there, or query it through `dbconn serve`. ({error})"
            ) from None
        raise InputError(f"cannot open {path}: {error}") from None
    return DuckDBClient(connection, is_ours=True)
