"""What commands print. Results go to standard output, and all else to standard error.

No text is ever read as markup, and none reaches a terminal with its control characters.
"""

import dataclasses
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, time
from decimal import Decimal
from typing import Any

import typer

# C0 and C1 controls, line separators, marks that reorder text, and the stand-ins for undecodable bytes
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_COLOURS = {"error": "red", "warning": "yellow", "note": "cyan"}
_LARGEST_EXACT_DOUBLE = 2**53 - 1


def printable(value: object) -> str:
    """One line of text that is safe on a terminal."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), as_text(value))


def as_text(value: object) -> str:
    if isinstance(value, bytes):
        return "0x" + value.hex()
    return str(value).lower() if isinstance(value, bool) else str(value)


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def say(text: str) -> None:
    """One line of a command's result."""
    print(printable(text))


def note(text: str, kind: str = "note") -> None:
    """A "note", "warning" or "error" on standard error. Later lines are indented, so none can pose as another."""
    sys.stdout.flush()
    body = "\n  ".join(map(printable, text.rstrip("\n").split("\n")))
    typer.echo(typer.style(f"{kind}: ", fg=_COLOURS[kind], bold=True) + body, err=True)


def print_json(value: Any) -> None:
    print(json.dumps(jsonable(value), indent=2 if sys.stdout.isatty() else None))


def jsonable(value: Any) -> Any:
    """Integers that a double would round become strings, as do UUIDs, BLOBs, times and paths."""
    if isinstance(value, Decimal) and value.as_tuple().exponent == 0:
        value = int(value)
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return value if abs(value) <= _LARGEST_EXACT_DOUBLE else str(value)
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if dataclasses.is_dataclass(value):
        return {field.name: jsonable(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {as_text(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    return value.isoformat() if isinstance(value, date | time) else as_text(value)


def print_fields(fields: Mapping[str, object]) -> None:
    """Aligned lines of name and value. A value of None is left out."""
    shown = {name: value for name, value in fields.items() if value is not None}
    width = max(map(len, shown), default=0)
    for name, value in shown.items():
        say(f"{name:<{width}}  {as_text(value)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[str] = ()) -> None:
    """A small table: ruled on a terminal, tab-separated in a pipe. `right` names the columns of numbers."""
    if not sys.stdout.isatty():
        for row in (header, *rows):
            print("\t".join("" if cell is None else printable(cell) for cell in row))
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, numbers = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(right)
    for name in header:
        table.add_column(
            Text(printable(name)), justify="right" if name in numbers else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text("NULL", "dim") if cell is None else Text(printable(cell)) for cell in row))
    Console().print(table)


@contextmanager
def working(text: str) -> Iterator[None]:
    """A spinner, on a terminal only."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots", Text(printable(text)))
    with Live(spinner, console=Console(stderr=True), transient=True, redirect_stdout=False):
        yield
