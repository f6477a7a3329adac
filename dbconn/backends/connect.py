"""Finds the backend for what was passed to `attach`."""

import os
from pathlib import Path
from typing import Any

import duckdb

from dbconn.backends.duckdb import client as duckdb_client
from dbconn.backends.protocol import Client
from dbconn.errors import InputError


def connect(database: Any) -> Client:
    if isinstance(database, duckdb.DuckDBPyConnection):
        return duckdb_client.DuckDBClient(database, is_ours=False)
    if isinstance(database, str | os.PathLike):
        return duckdb_client.open_path(Path(database))
    raise InputError(
        "expected a DuckDB connection, a Kùzu or Ladybug database or connection, or a path, "
        f"but got {type(database).__name__}"
    )
