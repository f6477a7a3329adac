"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Database = Annotated[Path, Argument(metavar="DB", help="A DuckDB, Kùzu or Ladybug database file.")]
IndexName = Annotated[
    str | None, Option("--index", "-i", metavar="NAME", help="The index, if the database has several.")
]
Directory = Annotated[
    Path | None,
    Option("--directory", metavar="DIR", help="Where snapshots are kept, if not in DB.dbconn."),
]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
