"""The graphs. Quick mode shrinks each about five hundredfold."""

import os
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from dbconn.readers import read_edges
from dbconn.structures import graphs
from dbconn.structures.graphs import Edges

DATA = Path(os.environ.get("DBCONN_DATA", Path(__file__).parents[2] / "shared" / "data"))
_FILES = {"usroads": "usroads.mtx", "power grid": "out.opsahl-powergrid"}

_SYNTHETIC: dict[str, Callable[[int, int], Edges]] = {
    "uniform": lambda n, side: graphs.uniform(n, 10 * n),
    "power-law": lambda n, side: graphs.power_law(n, 10 * n),
    "grid": lambda n, side: graphs.grid(side, side, missing=0.35),
    "path": lambda n, side: graphs.path(n),
    "star": lambda n, side: graphs.star(n),
    "complete": lambda n, side: graphs.complete(4 * side),
    "two-level cliques": lambda n, side: graphs.two_level_cliques(n // 20, 20),
    "joined cliques": lambda n, side: graphs.joined_cliques(2 * side),
}


def available(*names: str) -> list[str]:
    """All graphs, or these; without the real ones whose files are absent."""
    return [
        name
        for name in names or [*_SYNTHETIC, "usroads"]
        if name in _SYNTHETIC or (DATA / _FILES[name]).exists()
    ]


@lru_cache(maxsize=2)
def load(name: str, quick: bool) -> Edges:
    if name in _SYNTHETIC:
        return _SYNTHETIC[name](2000, 45) if quick else _SYNTHETIC[name](1_000_000, 1000)
    with read_edges(DATA / _FILES[name]) as file:
        table = file.edges().read_all().slice(0, 3000 if quick else None)
    u, v = table[file.source].to_numpy(), table[file.target].to_numpy()
    return Edges(int(max(u.max(), v.max())) + 1, u, v)
