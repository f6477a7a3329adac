"""The errors that dbconn raises. Each message names the cause and the remedy."""


class Error(Exception):
    """The base of every error that dbconn raises."""


class InputError(Error, ValueError):
    """An argument, key, table, column or file that dbconn cannot use. Nothing was changed."""


class BusyError(Error):
    """Another process or transaction holds the database. Trying again later may succeed."""


class MissingEdgeError(InputError):
    """An edge to delete is not there. Nothing was changed."""


class UnknownIndexError(InputError, KeyError):
    """No index has this name."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put it in quotes


class ClosedError(Error):
    """The manager, index or view is closed, or its database connection is."""


class CapacityError(Error, MemoryError):
    """Out of memory, or past a size limit. The last version still answers."""


class SourceError(Error):
    """The indexed table is gone, unreadable, or no longer what the index was created on."""


class SnapshotError(Error):
    """A snapshot could not be written. The index still answers, and no log was pruned."""


class FormatError(Error):
    """Stored data is in a format from a later release. It was left untouched."""


class RecoveryWarning(UserWarning):
    """Something stored was damaged, out of step or unwritable. Answers are right all the same."""
