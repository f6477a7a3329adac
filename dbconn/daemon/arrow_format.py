"""Tables as Arrow IPC streams."""

import struct

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbconn.errors import InputError

LARGEST_SPELLED_OUT = 2**30  # bytes of text, once each row has its own copy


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
        shared = (chunk for column in table.columns if _shares_text(column.type) for chunk in column.chunks)
        if sum(pc.sum(_lengths(chunk), min_count=0).as_py() for chunk in shared) > LARGEST_SPELLED_OUT:
            raise InputError("the Arrow stream's text is over 1 GiB once spelled out; send smaller batches")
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


def _shares_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return not pa.types.is_primitive(kind.value_type) and not pa.types.is_decimal(kind.value_type)
    return kind in (pa.string_view(), pa.binary_view())


def _lengths(texts: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(texts.type):
        return _lengths(texts.dictionary).take(texts.indices)
    if _shares_text(texts.type):  # a view is four integers, of which the first is its length
        return pa.array(np.frombuffer(texts.buffers()[1] or b"", np.uint32, 4 * len(texts))[::4])
    return pc.binary_length(texts.cast(pa.large_binary()))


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
