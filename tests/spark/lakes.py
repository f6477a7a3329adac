"""Lakes for tests, and SciPy's view of them."""

import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


class Lake:
    """Remembers the rows that it wrote, so that the oracle never reads a file."""

    def __init__(self, folder, kind=None, key=int):
        self.folder, self.store = Path(folder, "lake"), Path(folder, "store")
        self.kind, self.key, self.files = kind or pa.int64(), key, {}
        self.random = np.random.default_rng(7)

    def write(self, name, rows=None, kind=None, **options):
        """Without rows, random ones that leave many components, with a self-loop and null ends."""
        if rows is None:
            pairs = self.random.integers(0, 400, (40, 2)).tolist()
            alone, unnamed = self.random.integers(400, 10**6, 2).tolist()
            rows = [(self.key(a), self.key(b)) for a, b in [*pairs, pairs[0][::-1], (alone, alone)]]
            rows += [(self.key(unnamed), None), (None, None)]
        columns = [pa.array([row[end] for row in rows], kind or self.kind) for end in (0, 1)]
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        pq.write_table(
            pa.table([np.zeros(len(rows)), *columns], ["cost", "src", "dst"]), self.folder / name, **options
        )
        self.files[name] = rows

    def write_days(self, days):
        for day in days:
            self.write(f"day={day:02}/part-0.parquet")

    def drop(self, folder):
        shutil.rmtree(self.folder / folder)
        self.files = {name: rows for name, rows in self.files.items() if not name.startswith(f"{folder}/")}

    @property
    def edges(self):
        return [row for rows in self.files.values() for row in rows if None not in row]

    def components(self):
        return components_of(self.edges)

    def assert_spanned_by(self, result, forest=None):
        table = pq.read_table(result.forest) if forest is None else forest
        rows = list(zip(*table.to_pydict().values(), strict=True))
        expected = self.components()
        assert components_of(rows) == expected
        assert set(rows) <= set(self.edges)
        assert len(rows) == sum(max(len(members) - 1, 1) for members in expected)
        assert (result.edges, result.files) == (len(self.edges), len(self.files))
        assert (result.vertices, result.components) == (sum(map(len, expected)), len(expected))


def components_of(edges):
    numbers = {}
    ends = np.array([[numbers.setdefault(v, len(numbers)) for v in edge] for edge in edges], int).reshape(
        -1, 2
    )
    matrix = coo_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(len(numbers),) * 2)
    return grouped(zip(numbers, connected_components(matrix, directed=False)[1], strict=True))


def grouped(labelled):
    groups = {}
    for vertex, label in labelled:
        groups.setdefault(label, set()).add(vertex)
    return set(map(frozenset, groups.values()))


class InProcess:
    """Stands in for a SparkSession where a test is about files, not Spark. `before` is called with each task."""

    def __init__(self, before=lambda task: None):
        self.sparkContext, self.before = self, before

    def parallelize(self, tasks, slices):
        self.tasks = tasks
        return self

    def map(self, function):
        self.function = function
        return self

    def collect(self):
        return [self.before(task) or self.function(task) for task in self.tasks]
