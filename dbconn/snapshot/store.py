"""One index's folder of snapshots. The database's catalog names the one that counts."""

import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from dbconn.backends.definition import is_uid
from dbconn.errors import FormatError
from dbconn.snapshot import manifest


class Store:
    def __init__(self, directory: Path, uid: str) -> None:
        self.folder = directory / uid

    def manifests(self) -> list[tuple[Path, dict[str, Any]]]:
        """The snapshots whose manifests are whole, newest first. Raises FormatError for a later format."""
        found = []
        for folder in _children(self.folder):
            with suppress(manifest.Damaged):
                if is_uid(folder.name):
                    found.append((folder, manifest.read(folder)))
        return sorted(found, key=lambda entry: str(entry[1].get("taken")), reverse=True)

    def keep_only(self, token: str | None) -> None:
        for folder in _children(self.folder):
            if folder.name != token and is_uid(folder.name.removesuffix(".partial")):
                shutil.rmtree(folder, ignore_errors=True)

    def discard(self, token: str) -> None:
        shutil.rmtree(self.folder / token, ignore_errors=True)

    def remove(self, *, with_directory: bool) -> None:
        self.keep_only(None)
        with suppress(OSError):
            self.folder.rmdir()
        with suppress(OSError):
            if with_directory:
                self.folder.parent.rmdir()


def remove_strays(directory: Path, uids: Collection[str]) -> None:
    """Removes the snapshots of indexes that the database does not have."""
    for folder in _children(directory):
        if is_uid(folder.name) and folder.name not in uids:
            store = Store(directory, folder.name)
            with suppress(FormatError):
                store.manifests()
                store.remove(with_directory=True)


def _children(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
