"""`dbconn create`"""

from typing import Annotated

from typer import Argument, Option

from dbconn.cli._database import open_database
from dbconn.cli._options import Database, Directory, IndexOptions, Json
from dbconn.cli._output import print_json, say
from dbconn.report.text import summary


def command(
    database: Database,
    table: Annotated[str, Argument(metavar="TABLE", help="A table or view of edges; in Kùzu, a rel table.")],
    *,
    source: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of one end, unless its name is obvious.")
    ] = None,
    target: Annotated[str | None, Option(metavar="COLUMN", help="The column of the other end.")] = None,
    options: IndexOptions,
    if_not_exists: Annotated[bool, Option("--if-not-exists", help="Keep an index of this name.")] = False,
    directory: Directory = None,
    json: Json = False,
) -> None:
    """Index a table that is already in the database."""
    with open_database(database, directory) as manager:
        before = manager.indexes()
        index = manager.create_index(
            table, source, target, if_not_exists=if_not_exists, **options.arguments()
        )
        state, is_new = index.status(), index not in before
    if json:
        print_json({"created": is_new, "index": state})
    else:
        say(f"{'Created' if is_new else 'Kept'} the index {state.name}: {summary(state)}.")
