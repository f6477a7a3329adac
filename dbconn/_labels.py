"""Keeps an index's plain table of (vertex, component_id) equal to the index, by writing the difference."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dbconn._follower import Follower
from dbconn._queries import View
from dbconn.backends.protocol import LabelChanges


def refresh_labels(follower: Follower) -> None:
    """Writes nothing if the index has not moved since the last call."""
    keys, table = follower.definition.shape.keys, follower.source.label_table()
    with follower._writing:  # so the index is neither dropped nor closed meanwhile
        with follower.lock:
            follower.catch_up()
            mark = table.mark()
            state, written = (follower.generation, mark), follower.labels
            if written and written[0] == state:
                return
            view = View(follower.graph._version(), keys)
        with view:
            new = view.components()
        new = new.set_column(0, "vertex", keys.plain(new["vertex"]))
        follower.labels = None  # after a failure, only the table knows what it holds
        old = written[1] if written else table.read()
        table.write(difference(old, new), mark)
        follower.labels = state, new


def difference(old: pa.Table | None, new: pa.Table) -> LabelChanges:
    nothing = new.slice(0, 0)
    if old is None:
        return LabelChanges(nothing, nothing, new, is_whole=True)
    before, after = old["vertex"].cast(new["vertex"].type), new["vertex"]
    if before.equals(after.slice(0, len(old))):  # the usual case, and it needs no hashing
        removed, added, kept, old_ids = (
            nothing,
            new.slice(len(old)),
            new.slice(0, len(old)),
            old["component_id"],
        )
    else:
        places = pc.index_in(before, after)
        found = places.drop_null().to_numpy()
        copies = np.bincount(found, minlength=len(new))
        if before.null_count or copies.max(initial=0) > 1:  # someone else wrote to the table
            return difference(None, new)
        removed, added, kept = old.filter(places.is_null()), new.filter(copies == 0), new.take(found)
        old_ids = old["component_id"].filter(places.is_valid())
    return LabelChanges(
        removed, kept.filter(pc.not_equal(kept["component_id"], old_ids).fill_null(True)), added
    )
