"""The indexes of one open database. All managers on it in this process share them."""

import atexit
import threading
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

from dbconn._follower import Follower, Parked
from dbconn.backends.definition import Definition, Request
from dbconn.backends.protocol import Client
from dbconn.errors import Error, InputError, UnknownIndexError
from dbconn.index import Index
from dbconn.snapshot.store import remove_strays

_attachments: dict[Hashable, "Attachment"] = {}
_lock = threading.RLock()


class Attachment:
    def __init__(self, client: Client, directory: Path | None) -> None:
        self.backend = client.backend()
        self.clients: list[Client] = []
        self.indexes: dict[str, Index] = {}  # by name in lower case, as both databases ignore case
        path = self.backend.path
        self._owns_directory = directory is None
        self.directory = directory or (path and path.with_name(f"{path.name}.dbconn"))
        self._changing = threading.RLock()

    @staticmethod
    def join(client: Client, directory: Path | None, parked: dict[str, Parked]) -> "Attachment":
        with _lock:
            for identity, other in list(_attachments.items()):
                if not other.backend.is_open():
                    _attachments.pop(identity)._abandon()
            attachment = _attachments.get(client.identity)
            if attachment is None:
                attachment = Attachment(client, directory)
                client.join(attachment.backend)
                attachment._open_stored(parked)
                _attachments[client.identity] = attachment
            elif directory and directory != attachment.directory:
                raise InputError(
                    f"this database is already attached with its snapshots in {attachment.directory}; "
                    "leave out directory=, or close the other manager first"
                )
            else:
                client.join(attachment.backend)
            attachment.clients.append(client)
            return attachment

    def leave(self, client: Client, *, park: bool = False) -> dict[str, Parked]:
        """With the last client, closes the indexes. Returns the parked graphs by uid."""
        with _lock, self._changing:
            self.clients.remove(client)
            try:
                if self.clients:
                    self.backend.work_through(self.clients[0])
                    return {}
                if _attachments.get(client.identity) is self:
                    del _attachments[client.identity]
                return self._close(park)
            finally:
                client.close()

    def find(self, name: str) -> Index:
        try:
            return self.indexes[name.lower()]
        except (KeyError, AttributeError):
            known = ", ".join(index.name for index in self.indexes.values())
            advice = f"the indexes are: {known}" if known else "this database has none; create one first"
            raise UnknownIndexError(f"there is no index called {name!r}; {advice}") from None

    def create(self, request: Request, if_not_exists: bool) -> Index:
        with self._changing:
            definition = self.backend.define(request)
            if existing := self.indexes.get(definition.name.lower()):
                if if_not_exists:
                    return existing
                raise InputError(
                    f"an index called {existing.name!r} exists; pass another name=, or if_not_exists=True, "
                    "or drop it first"
                )
            self._require_writable("create")
            self.backend.create(definition)
            try:
                return self._open(definition, is_new=True)
            except BaseException:
                with suppress(Error):
                    self._drop(definition)
                raise

    def drop(self, name: str) -> None:
        with self._changing:
            definition = self.find(name)._follower.definition
            self._require_writable("drop")
            self._drop(definition)

    def _drop(self, definition: Definition) -> None:
        if index := self.indexes.get(definition.name.lower()):
            index._follower.drop(lambda: self.backend.drop(definition), with_directory=self._owns_directory)
            del self.indexes[definition.name.lower()]
        else:
            self.backend.drop(definition)
        self.backend.serve(definition, None)

    def _open(self, definition: Definition, *, is_new: bool, parked: Parked | None = None) -> Index:
        follower = Follower(self.backend, definition, self.directory)
        index = self.indexes[definition.name.lower()] = Index(follower, self.backend.functions)
        follower.start(is_new=is_new, parked=parked)
        self.backend.serve(definition, follower.current, lambda: follower.graph._version())
        return index

    def _open_stored(self, parked: dict[str, Parked]) -> None:
        try:
            definitions = self.backend.definitions()
            for definition in definitions:
                self._open(definition, is_new=False, parked=parked.get(definition.uid))
        except BaseException:
            self._abandon()
            raise
        # A directory that the user named may hold other databases' snapshots.
        if self.directory and self._owns_directory and not self.backend.read_only:
            remove_strays(self.directory, {definition.uid for definition in definitions})

    def _close(self, park: bool) -> dict[str, Parked]:
        try:
            followers = [index._follower for index in self.indexes.values()]
            return {each.definition.uid: parked for each in followers if (parked := each.close(park=park))}
        finally:
            self._abandon()

    def _abandon(self) -> None:
        for index in self.indexes.values():
            self.backend.serve(index._follower.definition, None)
            index._follower.abandon("this index's manager or connection is closed; call dbconn.attach again")
        self.indexes.clear()
        self.backend.close()

    def _require_writable(self, verb: str) -> None:
        if self.backend.read_only:
            raise InputError(f"cannot {verb} an index in a read-only database; open it for writing")


@atexit.register
def _close_all() -> None:
    """A script that never calls close() still gets its snapshots, and keeps its component ids."""
    for attachment in list(_attachments.values()):
        for client in list(attachment.clients):
            attachment.leave(client)
