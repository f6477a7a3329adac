"""`dbconn snapshot`"""

from dbconn.cli._database import choose_indexes, open_database
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import print_json, say, working
from dbconn.report.text import in_bytes


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Write a snapshot of each index, and prune its log."""
    with open_database(database, directory) as manager, working("Writing snapshots"):
        snapshots = {each.name: each.snapshot() for each in choose_indexes(manager, index)}
    if json:
        print_json({"indexes": [{"name": name, **vars(taken)} for name, taken in snapshots.items()]})
    else:
        for name, taken in snapshots.items():
            say(f"{name}: wrote {in_bytes(taken.bytes)} to {taken.path}")
