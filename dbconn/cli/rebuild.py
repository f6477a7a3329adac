"""`dbconn rebuild`"""

from dbconn.cli._database import choose_indexes, open_database
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import print_json, say
from dbconn.report.text import summary


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Build each index anew from its table.

    Components keep their ids.
    """
    states = []
    with open_database(database, directory) as manager:
        for each in choose_indexes(manager, index):
            each.rebuild()
            states.append(each.status())
    if json:
        print_json({"indexes": states})
    else:
        for state in states:
            say(f"Rebuilt the index {state.name}: {summary(state)}.")
