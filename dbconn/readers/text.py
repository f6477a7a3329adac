"""From a user's bytes to a plain UTF-8 file in the scratch folder. DuckDB never sees the user's file name."""

import bz2
import codecs
import gzip
import lzma
import mmap
import re
import shutil
import sys
import zlib
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

from dbconn.readers.scratch import Scratch, excerpt

CHUNK_BYTES = 1 << 22
SAMPLE_LINES = 2000

_DECOMPRESSORS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\x00": lzma}
_UNREADABLE = {
    b"PK\x03\x04": "a ZIP archive or an Excel workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
}
# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_UTF8_LETTER = rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"


def unpack(scratch: Scratch, path: Path | None, name: str) -> Path:
    """The uncompressed bytes of `path`, or of standard input for None, as a file that can be read twice."""
    staged = scratch.folder / name
    try:
        if path is not None and path.is_file():
            staged.symlink_to(path.resolve())
        else:
            with staged.open("wb") as copy:
                if path is None:
                    shutil.copyfileobj(sys.stdin.buffer, copy, CHUNK_BYTES)
                else:
                    with path.open("rb") as pipe:
                        shutil.copyfileobj(pipe, copy, CHUNK_BYTES)
        start = first_bytes(staged)
    except OSError as error:
        raise scratch.error(f"cannot read the file ({error.strerror}). Check the path.") from error

    for magic, module in _DECOMPRESSORS.items():
        if re.match(magic, start):
            plain = staged.with_suffix(".plain")
            try:
                with module.open(staged) as packed, plain.open("wb") as copy:
                    shutil.copyfileobj(packed, copy, CHUNK_BYTES)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise scratch.error(f"cannot decompress the file ({error}). Get a complete copy.") from error
            staged, start = plain, first_bytes(plain)
            break

    for magic, kind in _UNREADABLE.items():
        if start.startswith(magic):
            raise scratch.error(f"the file is {kind}.")
    if start[257:263] in (b"ustar\0", b"ustar "):
        raise scratch.error("the file is a tar archive. Unpack it, and import the edge file inside.")
    return staged


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk


def _search(path: Path, pattern: bytes) -> int | None:
    if path.stat().st_size == 0:
        return None
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        match = re.search(pattern, content)
        return None if match is None else match.start()


def line_at(path: Path, offset: int) -> int:
    """The number, from 1, of the line that holds the byte at `offset`."""
    ending = b"\r" if _search(path, rb"\n") is None else b"\n"
    line = 1
    for chunk in _chunks(path):
        line += chunk.count(ending, 0, offset)
        offset -= len(chunk)
        if offset <= 0:
            break
    return line


class Text:
    """A file as valid UTF-8 with no byte-order mark."""

    def __init__(self, scratch: Scratch, path: Path) -> None:
        self.path = path
        start = first_bytes(path)
        stated = _stated_encoding(scratch, start)
        if stated in (None, "utf-8") and not start.startswith(codecs.BOM_UTF8) and _is_utf8(path):
            self.encoding = "utf-8"
        else:
            self.encoding = stated or "cp1252"
            self.path = _recode(scratch, path, self.encoding)
            if stated is None:
                _check_code_page_guess(scratch, path)
        if (offset := _search(self.path, rb"\x00")) is not None:
            raise scratch.error(
                "there is a zero byte, so this is not a text file. "
                "If it is, name its encoding with --encoding.",
                line_at(self.path, offset),
            )

    def has(self, content: bytes) -> bool:
        return _search(self.path, re.escape(content)) is not None

    def line_starting_with(self, start: str) -> int | None:
        return next(
            (number for number, line in enumerate(self.lines(), 1) if line.lstrip().startswith(start)), None
        )

    def lines(self) -> Iterator[str]:
        with self.path.open(encoding="utf-8") as file:
            for line in file:
                yield line.removesuffix("\n")

    @cached_property
    def head(self) -> list[str]:
        """Any comments and blank lines at the top, and a sample of the lines below them."""
        lines = self.lines()
        head = []
        for line in islice(lines, 50 * SAMPLE_LINES):
            head.append(line)
            if line.strip()[:1] not in "#%":
                break
        return head + list(islice(lines, SAMPLE_LINES))

    def below(self, skip: int, *, keep_endings: bool = False) -> Path:
        """The text below its first lines, with LF for every line ending unless they are to be kept.

        DuckDB refuses a mixture of endings, and its own `skip` counts rows rather than lines.
        """
        if skip == 0 and (keep_endings or not self.has(b"\r")):
            return self.path
        rest = self.path.with_suffix(".rest")
        with (
            self.path.open(encoding="utf-8", newline="" if keep_endings else None) as file,
            rest.open("w", encoding="utf-8", newline="") as copy,
        ):
            for _ in islice(file, skip):
                pass
            shutil.copyfileobj(file, copy, CHUNK_BYTES)
        return rest


def _stated_encoding(scratch: Scratch, start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if (name := scratch.options.encoding) is not None:
        try:
            "a".encode(name)
        except (LookupError, UnicodeError):
            raise scratch.error(
                f"--encoding {name!r} is unknown. Use a name such as utf-8, utf-16-le, cp1252 or shift_jis."
            ) from None
        name = codecs.lookup(name).name
        if name != "utf-16":
            return name
    # UTF-16 without a mark: delimiters and digits put their zero bytes all on one side.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 + 4 * min(even, odd) or name == "utf-16":
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(path: Path) -> bool:
    try:
        for _ in codecs.iterdecode(_chunks(path), "utf-8"):
            pass
    except UnicodeDecodeError:
        return False
    return True


def _recode(scratch: Scratch, path: Path, encoding: str) -> Path:
    recoded = path.with_suffix(".utf8")
    line = 1
    try:
        with recoded.open("w", encoding="utf-8", newline="") as copy:
            for number, text in enumerate(codecs.iterdecode(_chunks(path), encoding)):
                copy.write(text.removeprefix("\ufeff") if number == 0 else text)
                line += text.count("\n")
    except UnicodeDecodeError as error:
        line += error.object[: error.start].decode(encoding, "replace").count("\n")
        tried = "UTF-8 or cp1252" if scratch.options.encoding is None and encoding == "cp1252" else encoding
        raise scratch.error(
            f"byte 0x{error.object[error.start]:02x} is not valid {tried} text. "
            "Name the file's encoding with --encoding.",
            line,
        ) from error
    return recoded


def _check_code_page_guess(scratch: Scratch, path: Path) -> None:
    """Western text has accents here and there. Runs of them mean another script, or UTF-8 mixed in."""
    offset = _search(path, rb"[\x80-\xff]{3}|" + _UTF8_LETTER)
    if offset is not None:
        raise scratch.error(
            "the file is not UTF-8 throughout, and its code page is unclear. "
            "Name it with --encoding, such as cp1252, cp1251, shift_jis or gbk.",
            line_at(path, offset),
        )
    offset = _search(path, rb"[\x80-\xff]") or 0
    with path.open("rb") as file:
        file.seek(max(0, offset - 20))
        word = re.search(r"[!-~]{0,12}[^\0-\x7f][^\s,;]*", file.read(40).decode("cp1252"))
    scratch.notes.append(
        f"The file is not UTF-8 and was read as Windows cp1252: line {line_at(path, offset)} has "
        f"{excerpt(word[0] if word else '')}. If that looks wrong, name the code page with --encoding."
    )
