"""One open database, and the connection on which dbconn reads and writes it."""

import importlib.util  # noqa: F401  Kùzu uses it to scan Arrow tables, without importing it
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import pyarrow as pa

from dbconn._templates import render
from dbconn.errors import BusyError, CapacityError, ClosedError, Error

BUSY_SECONDS = 10.0
_Result = TypeVar("_Result")


class WriterBusyError(BusyError, RuntimeError):
    """Also a RuntimeError, which is what Kùzu's own `execute` raises."""


def cypher(name: str, /, **fragments: object) -> str:
    file, section = name.split(".")
    return render(f"kuzu/{file}.cypher", section, **fragments)


def literal(text: str) -> str:
    return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"


def path_of(handle: Any) -> Path | None:
    return None if handle.database_path in ("", ":memory:") else Path(handle.database_path).resolve()


def is_busy(error: BaseException) -> bool:
    return str(error).startswith("Cannot start a new write transaction")


def recover_from_refused_begin(execute: Callable[[str], object]) -> None:
    """A refused BEGIN leaves its connection half in a transaction, and the next query would crash."""
    execute("BEGIN TRANSACTION READ ONLY")
    execute("ROLLBACK")


class Database:
    def __init__(self, library: Any, handle: Any) -> None:
        self.library, self.handle = library, handle
        self.is_ladybug = library.__name__ == "ladybug"
        self.path, self.read_only = path_of(handle), bool(handle.read_only)
        # Held by each of our transactions, and by each writing statement of a manager's connection. A
        # commit that checkpoints fails if any transaction is open, so ours must keep out of its way.
        self.turn = threading.RLock()
        self.writing_thread: int | None = None  # has a write transaction open on a manager's connection
        self._connection = library.Connection(handle)

    def is_open(self) -> bool:
        return not (self.handle.is_closed or self._connection.is_closed)

    def close(self) -> None:
        with self.turn:
            self._connection.close()

    def quote(self, name: str) -> str:
        """For a name from the catalog. Kùzu keeps a doubled backtick doubled there; Ladybug does not."""
        return f"`{name.replace('`', '``') if self.is_ladybug else name}`"

    @contextmanager
    def reading(self, failure: type[Error], doing: str) -> Iterator[None]:
        with self._translated(failure, doing), self.turn:
            try:
                self.run("BEGIN TRANSACTION READ ONLY")
                yield
            finally:
                self._roll_back()

    @contextmanager
    def writing(self, failure: type[Error], doing: str) -> Iterator[None]:
        with self._translated(failure, doing):
            self.when_free(self._begin)
            try:
                yield
                self._commit()
            except BaseException:
                self._roll_back()
                raise
            finally:
                self.turn.release()

    def when_free(self, attempt: Callable[[], _Result]) -> _Result:
        """Repeats `attempt` for as long as another write transaction refuses it, within reason."""
        waited, pause = 0.0, 0.001
        while True:
            try:
                return attempt()
            except RuntimeError as error:
                if not is_busy(error):
                    raise
            if self.writing_thread == threading.get_ident() or waited >= BUSY_SECONDS:
                raise WriterBusyError(
                    "another write transaction is open, and the database allows only one at a time; commit it "
                    "or roll it back, and try again"
                )
            time.sleep(pause)
            waited, pause = waited + pause, min(2 * pause, 0.05)

    def add_function(self, name: str, function: Callable[..., Any], arity: int, returns: str) -> None:
        spelled = name if self.is_ladybug else name.replace("`", "``")

        def attempt() -> None:
            with self.turn:
                # Calls are looked up in upper case, but only ASCII is folded when a function is added.
                ((upper,),) = self.rows(cypher("inspect.upper"), text=spelled)
                self._connection.create_function(upper, function, ["STRING"] * arity, returns)

        with self._translated(Error, f"add the function {name}"):
            self.when_free(attempt)

    def has_function(self, name: str) -> bool:
        call = f"RETURN `{name.replace('`', '``')}`()"
        with self.turn:
            message = self.library.PreparedStatement(self._connection, call).get_error_message()
        return "does not exist" not in message

    def run(self, statement: str, **parameters: Any) -> None:
        self._execute(statement, parameters).close()

    def rows(self, statement: str, **parameters: Any) -> list[list[Any]]:
        with self._execute(statement, parameters) as result:
            return list(result.get_all())

    def table(self, statement: str, **parameters: Any) -> pa.Table:
        with self._execute(statement, parameters) as result:
            return result.get_as_arrow(min(max(result.get_num_tuples(), 1), 1 << 16))

    def column_types(self, statement: str) -> list[tuple[str, str]]:
        with self._execute(statement, {}) as result:
            return list(zip(result.get_column_names(), result.get_column_data_types(), strict=True))

    def _execute(self, statement: str, parameters: dict[str, Any]) -> Any:
        if parameters:  # prepared here, or Ladybug would keep every statement for ever
            statement = self.library.PreparedStatement(self._connection, statement, parameters)
        return self._connection.execute(statement, parameters)

    def _begin(self) -> None:
        self.turn.acquire()
        try:
            self.run("BEGIN TRANSACTION")
        except BaseException as error:
            try:
                self._roll_back()
                if is_busy(error):
                    recover_from_refused_begin(self.run)
            finally:
                self.turn.release()
            raise

    def _commit(self) -> None:
        try:
            self.run("COMMIT")
        except RuntimeError as error:
            if "before checkpointing" not in str(error):  # which follows the commit, and can wait
                raise

    def _roll_back(self) -> None:
        with suppress(RuntimeError):  # a statement that fails has already done so
            self.run("ROLLBACK")

    @contextmanager
    def _translated(self, failure: type[Error], doing: str) -> Iterator[None]:
        if not self.is_open():
            raise ClosedError("the database is closed; open it, and call dbconn.attach again")
        try:
            yield
        except Error:
            raise
        except RuntimeError as error:
            kind = CapacityError if "Buffer manager exception" in str(error) else failure
            raise kind(f"cannot {doing}: {error}") from error
