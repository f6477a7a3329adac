"""`dbconn status`"""

import typer

from dbconn.cli._database import NO_INDEX, open_database
from dbconn.cli._errors import ExitCode
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import note, print_fields, print_json
from dbconn.report.text import describe


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Show the size and state of each index.

    Exits with 1 if an index reports an error.
    """
    with open_database(database, directory) as manager:
        states = [each.status() for each in (manager.indexes() if index is None else [manager[index]])]
    if json:
        print_json({"indexes": states})
    elif not states:
        note(NO_INDEX)
    else:
        for position, state in enumerate(states):
            if position:
                print()
            print_fields(describe(state))
    if any(state.error for state in states):
        raise typer.Exit(ExitCode.CHECK_FAILED)
