"""dbconn's own connections to a database, which never touch the user's transaction or results."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from dbconn._templates import render
from dbconn.backends.duckdb.names import quote
from dbconn.errors import BusyError, CapacityError, ClosedError, Error, SourceError

_BATCH_ROWS = 1 << 18
# File stamps and native/attachments.hpp rest on internals, which were read for these releases only.
IS_CHECKED_RELEASE = duckdb.__version__.startswith("2.0.")


def sql(template: str, /, **fragments: object) -> str:
    """`template` is 'file.statement' under sql/duckdb/."""
    file, statement = template.split(".")
    return render(f"duckdb/{file}.sql", statement, **fragments)


@contextmanager
def translated(kind: type[Error], doing: str) -> Iterator[None]:
    """Turns DuckDB's errors into ours. `kind` is for those that have no meaning of their own."""
    try:
        yield
    except duckdb.ConnectionException as error:
        raise ClosedError(
            f"cannot {doing}: the DuckDB connection is closed; connect and attach again"
        ) from error
    except duckdb.TransactionException as error:
        failure = BusyError if "onflict" in str(error) else kind
        raise failure(f"cannot {doing}: {error}" + ("; try again" if failure is BusyError else "")) from error
    except duckdb.OutOfMemoryException as error:
        raise CapacityError(f"cannot {doing}: {error}") from error
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise kind(f"cannot {doing}: {str(error).split(chr(10) + chr(10) + 'LINE ')[0]}") from error


class Cursor:
    def __init__(self, root: duckdb.DuckDBPyConnection, database: str) -> None:
        self.root, self.raw = root, root.cursor()
        self._parsed: dict[str, Any] = {}
        # Triggers' bodies are resolved in the writer's database. On its own, USE would wait for a
        # FORCE CHECKPOINT that may be waiting for our caller.
        self.rows(f"BEGIN TRANSACTION READ ONLY; USE {quote(database, 'main')}; COMMIT")

    def rows(self, statement: str, /, **parameters: Any) -> list[tuple[Any, ...]]:
        return self.raw.execute(statement, parameters or None).fetchall()

    def value(self, statement: str, /, **parameters: Any) -> Any:
        rows = self.rows(statement, **parameters)
        return rows[0][0] if rows else None

    def frequent(self, statement: str) -> list[tuple[Any, ...]]:
        if statement not in self._parsed:
            self._parsed[statement] = self.raw.extract_statements(statement)[0]
        return self.raw.execute(self._parsed[statement]).fetchall()

    def table(self, statement: str) -> pa.Table:
        return self.raw.sql(statement).to_arrow_table()

    def batches(self, statement: str) -> Iterator[pa.RecordBatch]:
        with self.raw.sql(statement).to_arrow_reader(_BATCH_ROWS) as reader:
            yield from reader

    @contextmanager
    def given(self, table: pa.Table) -> Iterator[None]:
        """Shows the table to SQL as dbconn_given."""
        self.raw.register("dbconn_given", table)
        try:
            yield
        finally:
            with suppress(duckdb.Error):
                self.raw.unregister("dbconn_given")

    def close(self) -> None:
        with suppress(duckdb.Error):
            self.raw.close()


class Database:
    """One attached database of a DuckDB instance."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        with translated(SourceError, "attach"):
            [row] = connection.execute(sql("inspect.whereabouts")).fetchall()
        self.name, self.current_schema, path, self.read_only, self.kind, storage, self.oid = row
        self.path = (
            Path(path).resolve() if path and "://" not in path and not path.startswith(":memory:") else None
        )
        self.has_triggers = not storage or not storage.startswith(("v0", "v1"))
        self.home = quote(self.name, "dbconn")
        self.schema = "dbconn.dbconn" if self.name.lower() == "dbconn" else "dbconn"
        self.catalog_lock = threading.RLock()  # DuckDB fails, rather than queues, two updates of one row
        # Runs nothing itself, so it can hand out cursors while the user's connection is inside a query.
        self.root = connection.cursor()

    def cursor(self) -> Cursor:
        return Cursor(self.root, self.name)

    @contextmanager
    def using(self, kind: type[Error], doing: str) -> Iterator[Cursor]:
        """A cursor for one job. A transaction left open on it is rolled back."""
        with translated(kind, doing):
            cursor = self.cursor()
            try:
                yield cursor
            finally:
                cursor.close()

    @contextmanager
    def writing(self, kind: type[Error], doing: str) -> Iterator[Cursor]:
        with self.using(kind, doing) as cursor:
            cursor.rows("BEGIN")
            yield cursor
            cursor.rows("COMMIT")

    def is_open(self) -> bool:
        try:
            self.root.cursor().close()
        except duckdb.Error:
            return False
        return True

    def close(self) -> None:
        with suppress(duckdb.Error):
            self.root.close()
