"""A file or folder on any of Arrow's file systems."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pyarrow as pa
from pyarrow.fs import FileInfo, FileSelector, FileSystem, FileType, LocalFileSystem

from dbconn.errors import InputError

_URL = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*)://(?:[^/]*@)?([^/?]*)")
PARTIAL = re.compile(r"[0-9a-f]{32}\.partial")


@dataclass(frozen=True)
class Location:
    system: FileSystem
    path: str
    prefix: str = ""  # makes the path a URL, without the credentials and options that it came with

    @staticmethod
    def of(given: str | os.PathLike[str]) -> "Location":
        text = os.fspath(given)
        if not text:
            raise InputError("expected a path or a URL, but got empty text")
        if url := _URL.match(text):
            scheme = "s3" if url[1] == "s3a" else url[1]
            try:
                system, text = FileSystem.from_uri(scheme + text[url.end(1) :])
            except (pa.ArrowException, OSError) as error:
                reason = str(error).split(":")[0]  # the rest repeats the URL, which may hold a password
                raise InputError(f"Arrow cannot open {url[1]}://{url[2]}: {reason}") from None
            if not isinstance(system, LocalFileSystem):
                host = url[2] if text.startswith("/") else ""
                return Location(system, text.rstrip("/"), f"{scheme}://{host}")
        return Location(LocalFileSystem(), str(Path(text).expanduser().resolve()))

    def __str__(self) -> str:
        return self.prefix + self.path

    def __truediv__(self, name: str) -> "Location":
        return replace(self, path=f"{self.path.rstrip('/')}/{name}") if name else self

    @property
    def is_local(self) -> bool:
        return not self.prefix

    def info(self) -> FileInfo:
        return self.system.get_file_info(self.path)

    def exists(self) -> bool:
        return bool(self.info().type != FileType.NotFound)

    def files(self, *, recursive: bool = False) -> dict[str, FileInfo]:
        """By path below this folder."""
        found = self.system.get_file_info(FileSelector(self.path, recursive=recursive))
        start = len(self.path.rstrip("/")) + 1
        return {info.path[start:]: info for info in found if info.type != FileType.Directory}

    def read(self) -> bytes:
        with self.system.open_input_stream(self.path, compression=None) as stream:
            return bytes(stream.read())

    def write(self, content: bytes, scratch: "Location") -> None:
        with scratch.partial() as partial:
            with self.system.open_output_stream(partial.path, compression=None) as stream:
                stream.write(content)
            partial.move_to(self)

    @contextmanager
    def partial(self) -> Iterator["Location"]:
        """A new name in this folder for a file that is being written. It is removed on failure."""
        partial = self / f"{secrets.token_hex(16)}.partial"
        try:
            yield partial
        except BaseException:
            partial.remove()
            raise

    def flush(self) -> None:
        if self.is_local:
            descriptor = os.open(self.path, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    def move_to(self, other: "Location") -> None:
        """A reader of `other` finds the old file or the new one, whole."""
        self.flush()
        self.system.move(self.path, other.path)
        replace(other, path=os.path.dirname(other.path)).flush()

    def remove(self) -> None:
        with suppress(OSError):
            self.system.delete_file(self.path)
