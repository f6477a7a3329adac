"""The errors that dbconn raises. Each message names the cause and the remedy."""


class Error(Exception):
    """The base of every error that dbconn raises."""


class InputError(Error, ValueError):
    """An argument, key, table, column or file that dbconn cannot use. Nothing was changed."""


class BusyError(Error):
    """Another process or transaction holds the database. Trying again later may succeed."""
