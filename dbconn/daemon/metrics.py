"""What /metrics shows. Reading it does not catch up, or it could never show a lag."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator
from datetime import UTC, datetime

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from dbconn._sync import BackgroundSync, Health
from dbconn.index import Index

_GAUGES = {
    "lag_seconds": "Time since the last good round began. Nothing is staler than this.",
    "pending_changes": "Rows that were committed and are not yet in the graph. The next read takes them in.",
    "unsaved_changes": "Rows taken in since the last snapshot.",
    "snapshot_age_seconds": "Time since the last snapshot.",
    "memory_bytes": "The graph's memory.",
    "vertices": "Vertices in the graph.",
    "edges": "Edges in the graph.",
    "components": "Components in the graph.",
}


class Metrics(Collector):
    def __init__(self, sync: BackgroundSync) -> None:
        self._sync = sync
        self._writes: defaultdict[Index, deque[tuple[datetime, int]]] = defaultdict(deque)
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(namespace="dbconn", registry=self.registry)

    def wrote(self, index: Index, rows: int) -> None:
        """Called by one writer at a time."""
        writes = self._writes[index]
        while writes and _is_taken(index, writes[0][0]):
            writes.popleft()
        writes.append((datetime.now(UTC), rows))

    def collect(self) -> Iterator[Metric]:
        gauges = {
            name: GaugeMetricFamily(f"dbconn_{name}", text, labels=["index"])
            for name, text in _GAUGES.items()
        }
        rounds = SummaryMetricFamily("dbconn_sync_seconds", "Time spent in rounds.", labels=["index"])
        errors = CounterMetricFamily("dbconn_sync_errors", "Rounds that failed.", labels=["index"])
        for index, health in self._sync._health.items():
            rounds.add_metric([index.name], health.rounds, health.seconds)
            errors.add_metric([index.name], health.errors)
            for name, value in self._gauges(index, health).items():
                gauges[name].add_metric([index.name], value)
        yield from (*gauges.values(), rounds, errors)

    def _gauges(self, index: Index, health: Health) -> dict[str, float]:
        follower = index._follower
        counts, snapshot = follower.graph._version().counts(), follower.last_snapshot
        writes = list(self._writes.get(index, ()))
        return {
            "lag_seconds": time.monotonic() - health.in_step_at,
            "pending_changes": sum(rows for when, rows in writes if not _is_taken(index, when)),
            "unsaved_changes": follower.unsaved,
            **({"snapshot_age_seconds": time.time() - snapshot.taken.timestamp()} if snapshot else {}),
            "memory_bytes": follower.graph._engine.bytes(),
            "vertices": counts.vertices,
            "edges": counts.edges,
            "components": counts.components,
        }


def _is_taken(index: Index, written: datetime) -> bool:
    follower = index._follower
    return not follower.source.may_have_changed() or (follower.last_sync or written) > written
