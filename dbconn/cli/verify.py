"""`dbconn verify`"""

import typer

from dbconn.cli._database import choose_indexes, open_database
from dbconn.cli._errors import ExitCode
from dbconn.cli._options import Database, Directory, IndexName, Json
from dbconn.cli._output import counted, print_json, say, working


def command(
    database: Database, index: IndexName = None, directory: Directory = None, json: Json = False
) -> None:
    """Check each index against a recomputation from its table.

    Exits with 1 if one differs.
    """
    with open_database(database, directory) as manager, working("Verifying"):
        results = {each.name: each.verify() for each in choose_indexes(manager, index)}
    is_ok = all(results.values())
    if json:
        listed = [{"name": name, "ok": result.ok, **vars(result)} for name, result in results.items()]
        print_json({"ok": is_ok, "indexes": listed})
    else:
        for name, result in results.items():
            if result.ok:
                say(
                    f"{name}: ok, {counted(result.components, 'component')} of {counted(result.edges, 'edge')}."
                )
            else:
                say(f"{name}: differs from its table; `dbconn rebuild` mends it.")
            for problem in result.problems:
                say(f"  {problem}")
    if not is_ok:
        raise typer.Exit(ExitCode.CHECK_FAILED)
