"""Checks which of the papers' findings hold for dbconn.structures. docs/structures.md has the results.

    python benchmarks/findings.py path/to/fb-forum.edges

Times are the least CPU time of three runs, with the contenders taking turns, and are reported as ratios.
"""

import argparse
import gc
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dbconn import structures
from dbconn.structures import graphs, workloads
from dbconn.structures.registry import ALGORITHMS

REPEATS = 3
ROUNDS = 4  # The updates pause this many times for queries.


@dataclass
class Cost:
    build: float
    updates: float
    queries: float
    depth: float | None
    promotions: int | None


def pairs(u, v):
    return list(zip(u.tolist(), v.tolist(), strict=True))


def replay(structure, us, vs, signs):
    for (u, v), sign in zip(pairs(us, vs), signs.tolist(), strict=True):
        (structure.insert if sign > 0 else structure.delete)(u, v)


def timed(action, *arguments):
    started = time.process_time()
    result = action(*arguments)
    return time.process_time() - started, result


def run_once(algorithm, work, questions):
    gc.collect()
    gc.disable()
    build, _ = timed(algorithm.build, work.initial.vertices, pairs(work.initial.u, work.initial.v))
    updates, queries, answers = 0, 0, []
    for batch in work.batches(len(work) // ROUNDS + 1):
        updates += timed(replay, algorithm, *batch)[0]
        seconds, latest = timed(lambda: [algorithm.connected(*pair) for pair in questions])
        queries += seconds
        answers += latest
    gc.enable()
    depth, promotions = algorithm.average_depth(), getattr(algorithm, "promotions", None)
    return Cost(build, updates, queries, depth, promotions), answers


def measure(work, contenders, queries=2000):
    """Each contender's cost. `contenders` maps a label to a structure's name and options."""
    questions = pairs(*workloads.query_pairs(work.initial.vertices, queries // ROUNDS))
    costs, agreed = {}, None
    for _ in range(REPEATS):
        for label, (name, options) in contenders.items():
            cost, answers = run_once(ALGORITHMS[name](**options), work, questions)
            if answers != (agreed := agreed or answers):
                raise SystemExit(f"{label} disagrees with {next(iter(contenders))}")
            best = costs.setdefault(label, cost)
            for phase in "build", "updates", "queries":
                setattr(best, phase, min(getattr(best, phase), getattr(cost, phase)))
    return costs


def by_name(*names):
    return {name: (name, {}) for name in names}


def print_ratios(title, costs, phase):
    unit = getattr(next(iter(costs.values())), phase)
    print(f"  {title}: " + ", ".join(f"{name} {getattr(c, phase) / unit:.2f}" for name, c in costs.items()))


def depth_in_a_window(path):
    print("Average depth on fb-forum in a 40% window (published: d-tree 2.776, id-tree 2.834)")
    u, v, times = np.loadtxt(path, delimiter=",", dtype=np.int64).T
    graph = graphs.Edges(int(max(u.max(), v.max())) + 1, u, v)
    work = workloads.time_window(graph, times, 0.4)
    first_full = int(np.argmax(work.sign < 0))
    last = work.edges_after(len(work))
    active = len(np.union1d(last.u, last.v)) / graph.vertices
    for name in "d-tree", "id-tree", "dnd", "naive-d-tree":
        structure = structures.create(name, [(v, v) for v in range(graph.vertices)])
        depths = []
        for done, batch in enumerate(work.batches(200), 1):
            replay(structure, *batch)
            if done * 200 > first_full:
                depths.append(structure._algorithm.average_depth())
        print(
            f"  {name}: last window {depths[-1]:.3f} ({depths[-1] / active:.3f} over its own vertices); "
            f"all full windows {np.mean(depths):.3f}, from {min(depths):.3f} to {max(depths):.3f}"
        )


def d_tree_on_paths():
    print("D-tree degenerates on paths (its time as a multiple of st's)")

    def grown_in_order(graph):
        return workloads.time_window(graph, np.arange(len(graph)), 1.0)

    cases = {
        "uniform, 16,000 edges, inserted": grown_in_order(graphs.uniform(4000, 16_000)),
        "path of 1,000, inserted end to end": grown_in_order(graphs.path(1000)),
        "path of 4,000, inserted end to end": grown_in_order(graphs.path(4000)),
        "path of 4,000, random order, 1000:1": workloads.insert_delete_ratio(graphs.path(4000), 1000),
    }
    for title, work in cases.items():
        st, d_tree = measure(work, by_name("st", "d-tree")).values()
        print(
            f"  {title}: updates {d_tree.updates / st.updates:.2f}, "
            f"queries {d_tree.queries / st.queries:.2f}, depth {d_tree.depth:.1f} against {st.depth:.1f}"
        )


def lazy_local_trees():
    print("Lazy local trees are slowest (update time as a multiple of st's, 20 inserts a delete)")
    contenders = by_name("st", "stv", "lt", "ltv", "lzt", "d-tree", "hks", "hdt", "hk", "link-cut")
    contenders["lzt(2)"] = "lzt", {"threshold": 2}
    shapes = {
        "uniform": graphs.uniform(600, 2400),
        "power law": graphs.power_law(600, 2400),
        "grid": graphs.grid(30, 30),
    }
    for title, graph in shapes.items():
        print_ratios(title, measure(workloads.insert_delete_ratio(graph, 20), contenders, 200), "updates")


def sampling_in_hdt():
    print("Sampling helps HDT(samples, base size) (update time as a multiple of HDT(0, 0)'s)")
    settings = [(0, 0), (1, 0), (256, 0), (256, 64)]
    contenders = {f"HDT({s}, {b})": ("hdt", {"samples": s, "base_size": b}) for s, b in settings}
    cases = {
        "random, m = n/2": workloads.sliding_window(graphs.uniform(2000, 10_000), 0.1, 1500),
        "random, m = 2n": workloads.sliding_window(graphs.uniform(1000, 10_000), 0.2, 1500),
        "50 cliques of 10": workloads.churn(graphs.two_level_cliques(50, 10), 1000, last=100),
    }
    for title, work in cases.items():
        costs = measure(work, contenders, 200)
        print_ratios(title, costs, "updates")
        print("    promotions: " + ", ".join(f"{cost.promotions:,}" for cost in costs.values()))


def decremental_trees():
    print("Even-Shiloach beats Alstrup-Secher-Spork (the latter's time as a multiple, n deletes, n queries)")
    size = 2**15
    cases = {
        "random tree": workloads.delete_only(graphs.random_tree(size), size),
        "path": workloads.delete_only(graphs.path(size), size),
        "halved path": workloads.halved_path(size),
    }
    for title, work in cases.items():
        simple, optimal = measure(work, by_name("even-shiloach", "alstrup-secher-spork"), size).values()
        phases = {p: (getattr(optimal, p), getattr(simple, p)) for p in ("build", "updates", "queries")}
        phases["total"] = tuple(map(sum, zip(*phases.values(), strict=True)))
        print(f"  {title}: " + ", ".join(f"{phase} {a / b:.2f}" for phase, (a, b) in phases.items()))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("forum", nargs="?", type=Path, help="fb-forum.edges, from the Network Repository")
    forum = parser.parse_args().forum
    if forum is None:
        print("Skipping the depth on fb-forum: no file was given")
    elif not forum.is_file():
        parser.error(f"{forum} is not a file")
    else:
        depth_in_a_window(forum)
    d_tree_on_paths()
    lazy_local_trees()
    sampling_in_hdt()
    decremental_trees()


if __name__ == "__main__":
    main()
