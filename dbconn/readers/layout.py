"""Finds the delimiter, the title and the header of a table of text, from a sample of its lines."""

import csv
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from dbconn.readers.names import PLACEHOLDERS, SPREADSHEET_ERRORS, endpoint_pairs, is_header_word
from dbconn.readers.scratch import Scratch, excerpt

WHITESPACE = " "
# Both patterns are run by Python on the sample and by DuckDB on the whole file. In a whitespace list a field
# is a quoted string, a trailing comment, the attribute dictionary that NetworkX writes, or a word.
WHITESPACE_FIELD = r'"(?:[^"]|"")*"(?:[ \t]|$)|[#%](?:[ \t].*)?$|\{(?:\}|[\x27"].*\})$|[^ \t]+'
PLAIN_COMMENT = r"[#%](?:$|[ \t#%=*!-])"

_DELIMITERS = "\t,;|"
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": WHITESPACE, "whitespace": WHITESPACE}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")
# Whitespace lists that hold another delimiter: "1 2 0,5", "1 2<tab>5" and NetworkX's "a b {'x': 1, 'y': 2}".
_ONLY_SEEMS_DELIMITED = re.compile(r"""\d+ \d+( -?\d+,\d+|(\t[-\d.]+)+)|("[^"]*" |[^\s,;]+ ){2}\{('.*)?\}""")
_LITERAL_QUOTE = "\0"  # Stands in for quotes that mean nothing. No text that gets here has it.
_TITLE_ROWS = 20


class _Row(NamedTuple):
    line: int
    last_line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Layout:
    delimiter: str
    names: list[str]
    """One per column; empty without a header."""
    skip: int
    """How many lines lie above the first row."""


def detect_layout(scratch: Scratch, head: list[str], delimiter: str | None) -> Layout:
    options = scratch.options
    skipped = options.skip or 0
    head = [""] * skipped + head[skipped:]
    if head and (excel_hint := re.fullmatch(r'"?sep=(.)"?', head[0])):
        delimiter = delimiter or excel_hint[1]
        head[0] = ""
    body = _without_comments(head, options.comments)
    if not options.quotes:
        body = [line.replace('"', _LITERAL_QUOTE) for line in body]
    delimiter = _parse_delimiter(scratch, delimiter) if delimiter else _detect_delimiter(scratch, body)
    rows = _split(body, delimiter)
    if rows and all(len(row.cells) == 1 for row in rows):
        raise scratch.error(
            "found only one column, and an edge needs two. Name the separator with --delimiter.", rows[0].line
        )
    if not rows:
        return Layout(delimiter, _names_in_comment(scratch, head, delimiter, None) or ["", ""], len(head))

    start, has_header = _find_start(scratch, rows, delimiter)
    if start:
        titles = rows[:start]
        lines = f"line {titles[0].line}" if start == 1 else f"lines {titles[0].line} to {titles[-1].line}"
        scratch.notes.append(
            f"Skipped {lines} as a title: {excerpt(head[titles[0].line - 1])}. --skip sets how many to skip."
        )
    first = rows[start]
    width = _usual_width(rows[start + has_header :] or [first])
    if has_header:
        names = [cell.replace(_LITERAL_QUOTE, '"') for cell in first.cells]
        if options.header is None and not any(map(is_header_word, names)):
            scratch.notes.append(f"Took line {first.line} as the header. If it is an edge, pass --no-header.")
        while len(names) > width and not names[-1]:
            names.pop()
        return Layout(delimiter, names + [""] * (2 - len(names)), first.last_line)

    top = rows[start - 1].last_line if start else 0
    above = head[top : first.line - 1]
    if options.header is None and (commented := _names_in_comment(scratch, above, delimiter, width)):
        return Layout(delimiter, commented, first.line - 1)
    # A line like "#tag other" may be a row. It is judged with others of its kind, once the file is loaded.
    for number, line in enumerate(above, top):
        if not re.match(PLAIN_COMMENT, line.lstrip()) and len(_cells(line, delimiter)) == width:
            return Layout(delimiter, [""] * width, number)
    return Layout(delimiter, [""] * width, first.line - 1)


def _without_comments(head: list[str], comments: bool | None) -> list[str]:
    """The sample with comments blanked. Where most lines begin like `#tag`, those are the rows."""
    if comments is False:
        return head
    body = ["" if re.match(PLAIN_COMMENT, line.lstrip()) else line for line in head]
    unmarked = [
        "" if re.match(r"\s*[#%][^,;|]", line) and not line.startswith(SPREADSHEET_ERRORS) else line
        for line in body
    ]
    others = [line for line in unmarked if line.strip()]
    numbered = bool(others) and others[-1].lstrip()[0].isdigit()
    return unmarked if comments or numbered or 2 * len(others) >= sum(map(bool, body)) else body


def _cells(line: str, delimiter: str) -> list[str]:
    rows = _split([line], delimiter)
    return rows[0].cells if rows else []


def _split(lines: list[str], delimiter: str) -> list[_Row]:
    """The rows that are not blank."""
    rows = []
    if delimiter == WHITESPACE:
        for number, line in enumerate(lines, 1):
            fields = [field.strip() for field in re.findall(WHITESPACE_FIELD, line.strip())]
            if len(fields) > 2 and re.match(r"[#%](\s|$)", fields[-1]):
                fields.pop()
            rows.append(_Row(number, number, [re.sub(r'^"(.*)"$', r"\1", field) for field in fields]))
    else:
        reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # A huge field ends the sample early.
            for fields in reader:
                number = rows[-1].last_line + 1 if rows else 1
                rows.append(_Row(number, reader.line_num, [field.strip() for field in fields]))
    return [row for row in rows if row.filled]


def _usual_width(rows: list[_Row]) -> int:
    widths = Counter(len(row.cells) for row in rows)
    return max(widths, key=lambda width: (width > 1, widths[width]))


def _parse_delimiter(scratch: Scratch, given: str) -> str:
    delimiter = _DELIMITER_NAMES.get(given.lower(), given)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise scratch.error(f"--delimiter {given!r} is not usable. Give one character, 'tab' or 'space'.")
    return delimiter


def _detect_delimiter(scratch: Scratch, body: list[str]) -> str:
    lines = [line for line in body if line.strip()]
    if not lines or all(_ONLY_SEEMS_DELIMITED.fullmatch(line.strip()) for line in lines[len(lines) // 2 :]):
        return WHITESPACE
    splits = {mark: _split(body, mark) for mark in _DELIMITERS if any(mark in line for line in lines)}
    splits = {mark: rows for mark, rows in splits.items() if rows}

    def agreement(rows: list[_Row]) -> float:
        width = _usual_width(rows)
        return sum(len(row.cells) == width > 1 for row in rows) / len(rows)

    def splits_most(rows: list[_Row]) -> bool:
        below_title = rows[len(rows) // 2 :]
        return 2 * sum(len(row.cells) > 1 for row in below_title) >= len(below_title)

    scores = {mark: agreement(rows) for mark, rows in splits.items() if splits_most(rows)}
    if not scores:
        return WHITESPACE
    best = [mark for mark, score in scores.items() if score == max(scores.values())]
    if best[0] == "\t":
        # Some lines have a tab and some a space, or tabs line up the columns.
        words = _split(body, WHITESPACE)
        mixed = agreement(words) > scores["\t"] and _usual_width(words) <= _usual_width(splits["\t"])
        return WHITESPACE if mixed and not any('"' in line for line in lines) else "\t"
    if len(best) > 1:
        # 1;2;0,5 splits evenly both ways, but only one way leaves no delimiter inside the first field.
        rivals = re.compile(f"[{re.escape(''.join(best))}]")
        clean = [mark for mark in best if not any(map(rivals.search, splits[mark][-1].cells[:2]))]
        if len(clean) != 1:
            choices = " and ".join(map(repr, best))
            raise scratch.error(f"both {choices} split the rows evenly. Choose one with --delimiter.")
        return clean[0]
    return best[0]


def _find_start(scratch: Scratch, rows: list[_Row], delimiter: str) -> tuple[int, bool]:
    """The index of the table's first row, and whether it is a header."""
    options = scratch.options
    width = _usual_width(rows)
    start = 0
    if options.skip is None:
        if options.header is not False and (named := _find_named_header(scratch, rows, width)) is not None:
            return named, True
        candidates = range(min(len(rows), _TITLE_ROWS))
        start = next((i for i in candidates if len(rows[i].cells) == width and len(rows[i].filled) > 1), 0)
        # A title can have as many words as the table has columns. A blank line and a header give it away.
        gaps = [i for i in range(1, len(rows)) if rows[i].line > rows[i - 1].last_line + 1]
        if gaps and start < gaps[-1] <= 4 and gaps[-1] + 1 < len(rows) and _is_header(rows[gaps[-1] :]):
            start = gaps[-1]
        if any(all(map(_NUMBER.fullmatch, row.filled)) for row in rows[:start]):
            start = 0

    has_header = options.header
    if has_header is None:
        has_header = _holds_given_name(scratch, rows[start]) or _is_header(rows[start:])
    if start and not has_header and not _are_titles(rows, start, delimiter):
        return 0, False  # Loading then reports the row that does not fit.
    if has_header is None:
        raise scratch.error(
            f"cannot tell whether {excerpt(delimiter.join(rows[start].cells))} is a header or an edge. "
            "Say which with --header or --no-header.",
            rows[start].line,
        )
    return start, has_header


def _holds_given_name(scratch: Scratch, row: _Row) -> bool:
    cells = {cell.lower() for cell in row.cells}
    given = (scratch.options.source, scratch.options.target)
    return any(isinstance(name, str) and not name.isdecimal() and name.lower() in cells for name in given)


def _find_named_header(scratch: Scratch, rows: list[_Row], width: int) -> int | None:
    """The row near the top that names the endpoints, unless edges seem to lie above it."""
    fitting = 0
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        if fitting > 2 or all(map(_NUMBER.fullmatch, row.filled)):
            return None
        if _holds_given_name(scratch, row):
            return index
        pairs = endpoint_pairs(row.cells)
        # "flights from A to B" is a title.
        if pairs and (
            len(row.cells) == width or not any(endpoint_pairs(r.cells) for r in rows[index + 1 :][:3])
        ):
            plain = any(is_header_word(row.cells[position]) for position in pairs[0])
            if plain and not (fitting and _recurs(rows[index:])) and len(row.filled) <= width + 1:
                return index
        fitting += len(row.filled) == width
    return None


def _are_titles(rows: list[_Row], start: int, delimiter: str) -> bool:
    """Whether the rows above a table without a header are clearly not edges."""
    if rows[start].line > rows[start - 1].last_line + 1:
        return True
    over_numbers = bool(_NUMBER.fullmatch(rows[start].filled[0]))
    if delimiter == WHITESPACE:
        return over_numbers and not any(_NUMBER.fullmatch(row.cells[0]) for row in rows[:start])
    return all(len(row.filled) == 1 and (over_numbers or " " in row.filled[0]) for row in rows[:start])


def _recurs(rows: list[_Row]) -> bool:
    """Whether text of the first row turns up below as a value, as vertices do and column names do not."""
    first = rows[0].cells
    below = {cell for row in rows[1:] if row.cells != first for cell in row.cells}
    return any(cell in below for cell in rows[0].filled if not _NUMBER.fullmatch(cell))


def _shape(cell: str) -> str:
    """AER and KZN have one shape, as do user7 and user1234, or any two e-mail addresses."""
    if re.search(r"@|://", cell):
        return "@"
    if re.fullmatch(r"(?=.*\d)[0-9a-fA-F-]{8,}", cell):
        return "hex"
    if re.search(r"\d", cell):
        return re.sub(r"\d+", "0", re.sub(r"[A-Z]", "A", re.sub(r"[a-z]", "a", cell)))
    if len(cell) == 1 or (cell.isupper() and len(cell) <= 4):
        return "A" * len(cell)
    return ""


def _is_header(rows: list[_Row]) -> bool | None:
    """Whether the first row is a header. None where nothing tells."""
    first = rows[0]
    below = [row.cells for row in rows[1:] if len(row.cells) == len(first.cells) and row.cells != first.cells]
    columns = [[cell for cell in column if cell] for column in zip(*below, strict=True)]
    numeric = [bool(_NUMBER.fullmatch(cell)) for cell in first.cells]
    if all(map(is_header_word, first.filled)):
        return True
    if first.cells[:3] == ["", "0", "1"]:  # pandas writes this for a frame without column names.
        return True
    if any(numeric[:2]) or PLACEHOLDERS.intersection(first.cells):
        return False
    text_over_numbers = [
        bool(cell) and not is_number and 2 * sum(bool(_NUMBER.fullmatch(v)) for v in column) > len(column)
        for cell, is_number, column in zip(first.cells, numeric, columns, strict=False)
    ]
    if _recurs(rows):
        return False
    if text_over_numbers[:2] == [True, True]:
        return True
    if any(numeric):
        return False
    if any(text_over_numbers):
        return True
    for position, _ in endpoint_pairs(first.cells):
        # id1,id2 is a header above ab7,ab9 but an edge above id7,id9.
        stem = first.cells[position].rstrip("1")
        if below and len(stem) > 1 and not any(value.startswith(stem) for value in columns[position]):
            return True
    shapes = [_shape(cell) for cell in first.cells]
    alike = [
        bool(shape) and 2 * sum(_shape(value) == shape for value in column) > len(column)
        for shape, column in zip(shapes, columns, strict=False)
    ]
    if any(alike) or "@" in shapes or "hex" in shapes:
        return False
    if endpoint_pairs(first.cells) and (below or len(first.cells[0]) > 1):
        return True
    if below and any(map(is_header_word, first.cells)):
        return True
    if len(below) > 1 and any(
        not s and c and all(map(_shape, c)) for s, c in zip(shapes, columns, strict=True)
    ):
        return True
    return False if not below and all(shapes) else None


def _names_in_comment(
    scratch: Scratch, lines: list[str], delimiter: str, width: int | None
) -> list[str] | None:
    """Column names from the last comment above the rows, as in SNAP's `# FromNodeId ToNodeId`."""
    comments = [text for line in lines if (text := line.strip().lstrip("#%").strip())]
    for mark in (delimiter, WHITESPACE) if comments else ():
        cells = _cells(comments[-1], mark)
        if len(cells) == (width or 2) and (
            endpoint_pairs(cells)
            or all(map(is_header_word, cells))
            or _holds_given_name(scratch, _Row(0, 0, cells))
        ):
            return cells
    return None
