"""Formats that declare their vertices: MatrixMarket, DIMACS, adjacency lists and Graphalytics."""

import re

from dbconn.readers import lines
from dbconn.readers.scratch import RawTable, Scratch, counted, excerpt
from dbconn.readers.text import Text

DIMACS_PROBLEM = re.compile(r"p\s+[a-zA-Z]+\s+(\d+)\s+(\d+)")
_MOST_VERTICES = 1 << 32
_NOT_COMMENT = "text[1] NOT IN ('#', '%')"


def load_matrix_market(scratch: Scratch, text: Text) -> RawTable:
    lines.load_lines(scratch, text, scratch.options.skip or 0)
    banner = scratch.first("SELECT line, lower(text) FROM lines WHERE text ILIKE '%MatrixMarket%matrix%'")
    kind = banner[1].split() if banner else []
    if banner and "array" in kind:
        raise scratch.error("this is a dense MatrixMarket array. Save it in coordinate form.", banner[0])
    size_line, size = scratch.first(f"FROM lines WHERE {_NOT_COMMENT}") or (None, "")
    if size_line is None or not re.fullmatch(r"[0-9]+\s+[0-9]+\s+[0-9]+", size):
        raise scratch.error(
            f"expected the MatrixMarket size 'rows columns entries', found {excerpt(size)}. "
            "If this is a plain edge list, pass --format edges.",
            size_line,
        )
    height, width, entries = map(int, size.split())

    body = f"line > {size_line} AND {_NOT_COMMENT}"
    values = ["real", "imaginary"] if "complex" in kind else ["weight"]
    # Archives label files "pattern" that have weights, and the reverse, so trust the first entry.
    first_entry = scratch.first(f"SELECT text FROM lines WHERE {body}")
    values = values[: max(0, len(first_entry[0].split()) - 2)] if first_entry else []
    raw = RawTable("mtx", ["source", "target", *values], endpoints_first=True, has_vertices=True)
    lines.split_lines(scratch, body, len(raw.names))
    _check_numbered_edges(scratch, len(raw.names), height, width)
    _check_count(scratch, size_line, entries)
    _finish_numbered(scratch, raw, size_line, height, width)
    if "real" in kind or "complex" in kind:
        for index in range(2, len(raw.names)):
            if not scratch.first(f"FROM raw WHERE try_cast(c{index} AS DOUBLE) IS NULL"):
                scratch.run(f"ALTER TABLE raw ALTER c{index} TYPE DOUBLE")
                raw.types[index] = "DOUBLE"
    if height != width:
        raw.two_sided = f"the matrix is {height:,} by {width:,}, not square"
    return raw


def load_dimacs(scratch: Scratch, text: Text) -> RawTable:
    lines.load_lines(scratch, text, scratch.options.skip or 0)
    content = f"text[1] <> 'c' AND {_NOT_COMMENT}"
    problem_line, problem = scratch.first(f"FROM lines WHERE {content}") or (None, "")
    size = DIMACS_PROBLEM.match(problem)
    if problem_line is None or size is None:
        raise scratch.error(
            f"expected the DIMACS problem line 'p sp vertices edges', found {excerpt(problem)}. "
            "If this is a plain edge list, pass --format edges.",
            problem_line,
        )
    vertices, edges = int(size[1]), int(size[2])
    if descriptions := scratch.count("lines WHERE text[1] = 'n'"):
        scratch.notes.append(f"Skipped {counted(descriptions, 'line')} of the kind 'n', which are not edges.")

    # Shortest-path files mark an edge with "a", colouring files with "e", and PACE files not at all.
    scratch.run(
        rf"""CREATE OR REPLACE TABLE lines AS SELECT line, regexp_replace(text, '^[ae][ \t]+', '') AS text
        FROM lines WHERE line > {problem_line} AND text[1] <> 'n' AND {content}"""
    )
    first_edge = scratch.first("SELECT text FROM lines")
    width = max(2, len(first_edge[0].split())) if first_edge else 2
    names = ["source", "target", *(["weight"] if width == 3 else [""] * (width - 2))]
    raw = RawTable("dimacs", names, endpoints_first=True, has_vertices=True)
    lines.split_lines(scratch, "true", width)
    _check_numbered_edges(scratch, width, vertices, vertices)
    if problem.split()[1] in ("edge", "col") and edges == 2 * scratch.count("split"):
        scratch.notes.append("The problem line declares twice as many edges as the file lists.")
    else:
        _check_count(scratch, problem_line, edges)
    _finish_numbered(scratch, raw, problem_line, vertices, vertices)
    return raw


def _check_numbered_edges(scratch: Scratch, width: int, sources: int, targets: int) -> None:
    if bad := lines.first_line_where(scratch, f"width <> {width}"):
        line, found, text = bad
        raise scratch.error(f"expected {width} fields, found {found}: {excerpt(text)}. Correct it.", line)
    for column, limit in (("c0", sources), ("c1", targets)):
        valid = (
            f"regexp_full_match({column}, '[0-9]+') AND try_cast({column} AS BIGINT) BETWEEN 1 AND {limit}"
        )
        if bad := lines.first_line_where(scratch, f"({valid}) IS NOT TRUE"):
            raise scratch.error(
                f"expected vertex numbers from 1 to {limit}, found {excerpt(bad[2])}. "
                "Correct the line, or the size that the file declares.",
                bad[0],
            )


def _check_count(scratch: Scratch, line: int, declared: int) -> None:
    if (found := scratch.count("split")) != declared:
        raise scratch.error(
            f"the file declares {counted(declared, 'edge')} but lists {found:,}. "
            "Get a complete copy, or correct the count on this line.",
            line,
        )


def _finish_numbered(scratch: Scratch, raw: RawTable, line: int, sources: int, targets: int) -> None:
    if max(sources, targets) > _MOST_VERTICES:
        raise scratch.error(f"{max(sources, targets):,} vertices are too many. Correct the count.", line)
    lines.finish_split(scratch)
    scratch.run("ALTER TABLE raw ALTER c0 TYPE BIGINT; ALTER TABLE raw ALTER c1 TYPE BIGINT")
    raw.types |= {0: "BIGINT", 1: "BIGINT"}
    if scratch.options.bipartite:
        scratch.run(
            f"""CREATE VIEW declared AS SELECT 'L' || range AS id FROM range(1, {sources + 1})
            UNION ALL SELECT 'R' || range FROM range(1, {targets + 1})"""
        )
    else:
        scratch.run(f"CREATE VIEW declared AS SELECT range AS id FROM range(1, {max(sources, targets) + 1})")


def load_adjacency(scratch: Scratch, text: Text) -> RawTable:
    """Each line is a vertex and its neighbours, if any."""
    lines.load_lines(scratch, text, scratch.options.skip or 0)
    content = "true" if scratch.options.comments is False else _NOT_COMMENT
    scratch.run(f"CREATE VIEW lists AS SELECT {lines.FIELDS} AS fields FROM lines WHERE {content}")
    scratch.run("CREATE TABLE raw AS SELECT fields[1] AS c0, unnest(fields[2:]) AS c1 FROM lists")
    scratch.run("CREATE TABLE declared AS SELECT DISTINCT fields[1] AS id FROM lists")
    scratch.notes.append("Read as an adjacency list: one row for each vertex and neighbour.")
    return RawTable("adjacency", ["source", "target"], endpoints_first=True, has_vertices=True)


def load_vertex_file(scratch: Scratch, text: Text) -> None:
    """A Graphalytics .v file: an id at the start of each line."""
    lines.load_lines(scratch, text)
    scratch.run(
        f"""CREATE TABLE declared AS SELECT id FROM (
            SELECT ({lines.FIELDS})[1] AS id, min(line) AS line FROM lines WHERE {_NOT_COMMENT} GROUP BY id
        ) ORDER BY line"""
    )
