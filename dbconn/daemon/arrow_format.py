"""Tables as Arrow IPC streams."""

import struct

import pyarrow as pa

from dbconn.errors import InputError


def read_table(body: pa.Buffer) -> pa.Table:
    """Checks every offset, since the engine trusts them."""
    try:
        if any(map(_is_compressed, pa.ipc.MessageReader.open_stream(body))):
            raise InputError("the Arrow stream is compressed, so its size is unknown; send it uncompressed")
        source = pa.BufferReader(body)
        table = pa.ipc.open_stream(source).read_all()
        if source.tell() < len(body):
            raise InputError("the body goes on after the end of its Arrow stream; send one stream")
        if len(table) > len(body):  # some layouts need no bytes for a row
            raise InputError("the Arrow stream has more rows than bytes; send plain columns")
        table.validate(full=True)
        if len(set(map(str.lower, table.column_names))) < table.num_columns:
            raise InputError(f"the Arrow stream repeats a column's name: {', '.join(table.column_names)}")
    except (pa.ArrowException, OSError, UnicodeError, struct.error) as error:
        raise InputError(f"the body is not a valid Arrow IPC stream: {error}") from None
    return table


def write_table(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return memoryview(sink.getvalue())


def _is_compressed(message: pa.ipc.Message) -> bool:
    """PyArrow does not say, so this follows Message.header [.data] .compression in the FlatBuffer."""
    path = {"record batch": (2, 3), "dictionary": (2, 1, 3)}.get(message.type)
    if path is None:
        return False
    data = message.metadata

    def number(kind: str, at: int) -> int:
        return int(struct.unpack_from(f"<{kind}", data, at)[0])

    table = number("I", 0)
    for field in path:
        fields, slot = table - number("i", table), 4 + 2 * field
        offset = number("H", fields + slot) if slot < number("H", fields) else 0
        if not offset:
            return False
        table += offset + number("I", table + offset)
    return True
