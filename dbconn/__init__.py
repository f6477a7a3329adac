"""A stored connectivity index for DuckDB and Kùzu."""

from dbconn.errors import BusyError, Error, InputError

__all__ = ["BusyError", "Error", "InputError"]
