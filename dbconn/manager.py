"""Attaching to a database, and creating and dropping its indexes."""

import os
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from dbconn._attachment import Attachment
from dbconn._follower import Parked
from dbconn.backends.connect import connect
from dbconn.backends.definition import Request
from dbconn.backends.protocol import Client
from dbconn.errors import ClosedError
from dbconn.index import Index


def attach(database: Any, *, directory: str | os.PathLike[str] | None = None) -> "IndexManager":
    """Opens the indexes stored with a database.

    `database` is a DuckDB connection, a Kùzu or Ladybug database or connection, or a path. Snapshots go
    in `directory`, by default `<database file>.dbconn/`.
    """
    return IndexManager(connect(database), directory)


class IndexManager:
    """The indexes of one database. Made by `attach`."""

    def __init__(
        self,
        client: Client,
        directory: str | os.PathLike[str] | None,
        parked: dict[str, Parked] | None = None,
    ) -> None:
        self._client = client
        try:
            folder = None if directory is None else Path(directory).expanduser().resolve()
            self._attachment = Attachment.join(client, folder, parked or {})
        except BaseException:
            client.close()
            raise

    @property
    def connection(self) -> Any:
        """A connection on which the query functions work, and whose writes the next query sees."""
        self._open()
        return self._client.connection

    def create_index(
        self,
        table: Any,
        source: str | None = None,
        target: str | None = None,
        *,
        name: str | None = None,
        vertices: tuple[str, str] | None = None,
        where: str | None = None,
        window: tuple[str, Any] | None = None,
        capture: str = "auto",
        two_edge: bool = False,
        duplicates: str = "parallel",
        if_not_exists: bool = False,
    ) -> Index:
        """Indexes the edges of a table. docs/python.md describes the options."""
        request = Request(
            table, source, target, name, vertices, where, window, capture, bool(two_edge), duplicates
        )
        return self._open().create(request, if_not_exists)

    def drop_index(self, name: str) -> None:
        """Removes the index, its capture, its functions and its snapshots. The table is not touched."""
        self._open().drop(name)

    def indexes(self) -> list[Index]:
        return list(self._open().indexes.values())

    def __getitem__(self, name: str) -> Index:
        return self._open().find(name)

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._open().indexes

    def close(self) -> None:
        """Snapshots the indexes that changed, and closes the database if `attach` opened it."""
        self._close(park=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _close(self, *, park: bool) -> dict[str, Parked]:
        """With `park`, returns the graphs, which a later manager can take up without reading snapshots."""
        if self._client not in self._attachment.clients:
            return {}
        return self._attachment.leave(self._client, park=park)

    def _open(self) -> Attachment:
        if self._client not in self._attachment.clients:
            raise ClosedError("this manager is closed; call dbconn.attach again")
        return self._attachment
