"""`dbconn lake`"""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dbconn.cli._options import Directory, Json
from dbconn.cli._output import counted, print_json, say
from dbconn.errors import InputError


def command(
    lake: Annotated[str, Argument(metavar="SOURCE", help="A folder of Parquet files: a path or a URL.")],
    store: Annotated[
        str, Argument(metavar="STORE", help="The folder that keeps the forests: a path or a URL.")
    ],
    source: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of one end, unless its name is obvious.")
    ] = None,
    target: Annotated[str | None, Option(metavar="COLUMN", help="The column of the other end.")] = None,
    database: Annotated[
        Path | None, Option(metavar="DB", help="Also index the forest in this DuckDB file, which may be new.")
    ] = None,
    name: Annotated[
        str, Option("--name", metavar="NAME", help="The name of that index and its view.")
    ] = "lake",
    master: Annotated[str, Option(metavar="URL", help="The Spark master.")] = "local[*]",
    conf: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A Spark setting. May be repeated.")
    ] = None,
    group_mib: Annotated[
        int, Option(metavar="N", min=1, help="The most MiB of new files that one task reads.")
    ] = 256,
    directory: Directory = None,
    json: Json = False,
) -> None:
    """Index a Parquet lake with Spark, or refresh its index."""
    from dbconn.spark import _cluster, _database, refresh

    if (source is None) != (target is None):
        raise InputError("give both --source and --target, or neither")
    settings = {}
    for setting in conf or []:
        key, equals, settings[key] = setting.partition("=")
        if not key or not equals:
            raise InputError(f"--conf takes KEY=VALUE, but got {setting!r}")
    columns = None if source is None or target is None else (source, target)
    with _cluster.session(master, settings) as spark:
        result = refresh(spark, lake, store, columns=columns, group_bytes=group_mib << 20)
    if not json:
        say(
            f"{counted(result.files, 'file')}: {result.files_added:,} added, {result.files_removed:,} removed, "
            f"{result.files_rewritten:,} rewritten. Built {counted(result.forests_built, 'forest')}."
        )
        say(
            f"{result.forest} spans {counted(result.edges, 'edge')}: "
            f"{counted(result.vertices, 'vertex', 'vertices')} in {counted(result.components, 'component')}."
        )
    if database:
        _database.index_forest(database, name, result.forest, directory)
    if json:
        shown = [field.name for field in dataclasses.fields(result) if field.repr]
        print_json(
            {**{field: getattr(result, field) for field in shown}, "index": name if database else None}
        )
    elif database:
        say(f"The index {name} in {database} is up to date.")
