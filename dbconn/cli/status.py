"""`dbconn status`"""

from dbconn._results import Status
from dbconn.cli._database import open_database
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import note, print_fields, print_json


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Show the size and state of each index."""
    with open_database(database, directory) as manager:
        states = [each.status() for each in (manager.indexes() if index is None else [manager[index]])]
    if json:
        print_json({"indexes": states})
        return
    if not states:
        note("this database has no index; `dbconn create DB TABLE` makes one")
    for position, state in enumerate(states):
        if position:
            print()
        print_fields(_fields(state))


def _fields(state: Status) -> dict[str, object]:
    return {
        "index": state.name,
        "table": state.table,
        "vertices": f"{state.vertices:,}",
        "edges": f"{state.edges:,}",
        "components": f"{state.components:,}",
        "largest component": f"{state.largest_component:,}",
        "error": state.error,
    }
