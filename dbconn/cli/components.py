"""`dbconn components`"""

from typing import Annotated

import pyarrow as pa
from typer import Option

from dbconn.cli._database import open_index
from dbconn.cli._keys import parse_vertex
from dbconn.cli._options import Database, Directory, IndexName
from dbconn.cli._output import note
from dbconn.cli._rows import RowOutput
from dbconn.report.facts import component_sizes
from dbconn.report.text import summary


def command(
    database: Database,
    *,
    sizes: Annotated[
        bool, Option("--sizes", help="List each component once, largest first, with its size and one vertex.")
    ] = False,
    of: Annotated[str | None, Option(metavar="VERTEX", help="List only this vertex's component.")] = None,
    output: RowOutput,
    index: IndexName = None,
    directory: Directory = None,
) -> None:
    """List each vertex with its component's id."""
    with open_index(database, index, directory) as chosen:
        if of is None:
            table = chosen.components()
        else:
            members = chosen.members(vertex := parse_vertex(chosen, of))
            ids = pa.repeat(chosen.component_id(vertex), len(members))
            table = pa.table({"vertex": members, "component_id": ids})
        state = chosen.status()
    output.write(component_sizes(table) if sizes else table)
    if output.is_for_terminal and not sizes and of is None:
        note(f"{summary(state)}; --sizes lists the components")
