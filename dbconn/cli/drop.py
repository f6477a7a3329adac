"""`dbconn drop`"""

from dbconn.cli._database import choose_index, open_database
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import print_json, say


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Remove an index and its snapshots. The table stays."""
    with open_database(database, directory) as manager:
        name = choose_index(manager, index).name
        manager.drop_index(name)
    if json:
        print_json({"dropped": name})
    else:
        say(f"Dropped the index {name}. Its table was not touched.")
