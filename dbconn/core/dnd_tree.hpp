// DND-Trees: an ID-Tree finds replacement edges, and a DS-Tree answers queries. Each operation is told
// of a change that the Adjacency already holds. One that throws OverBudget leaves the trees half done,
// and must be followed by `regrow` or `rollback`.
#pragma once

#include "core/ds_tree.hpp"
#include "core/id_tree.hpp"

namespace dbconn {

class DndTree {
 public:
  Adjacency graph;
  IdTree forest;
  DsTree components;
  Budget budget;

  void grow(size_t vertices) {
    forest.links.grow(vertices, Link{0, kNone, 0});
    components.grow(vertices);
    graph.grow(vertices);
  }
  size_t bytes() const { return graph.bytes() + forest.links.bytes() + components.bytes(); }
  uint32_t label(Vertex v) const { return components.labels[v]; }

  // Makes a new vertex a leaf under `above`, or a component of its own.
  void sprout(Vertex v, Vertex above) {
    if (above != kNone) forest.check_headroom(above);
    forest.hang(v, above);
    components.move(v, above == kNone ? components.open() : label(above));
  }
  // Removes a vertex whose last edge, if it had one, led to `neighbour`.
  void wither(Vertex leaf, Vertex neighbour) {
    if (neighbour != kNone && forest.parent(neighbour) == leaf) forest.links.edit(neighbour).parent = kNone;
    forest.hang(leaf, kNone);
    components.move(leaf, kNone);
  }

  // Joins two components: the smaller is regrown as a breadth-first tree under the larger.
  void link(Vertex u, Vertex v) {
    if (components.size_at(u) > components.size_at(v)) std::swap(u, v);
    absorb(u, v, [](Vertex, Vertex) { return true; });
  }
  // Hangs u's component under v, reaching its vertices along the edges that `follow` allows.
  template <class Follow>
  void absorb(Vertex u, Vertex v, Follow follow) {
    forest.check_headroom(v);
    uint32_t from = label(u), to = label(v), size = components.size_at(u);
    components.transfer(from, to, size);
    components.labels.edit(u) = to;
    forest.hang(u, v);
    if (size == 1) return;
    inner_.start(u);
    inner_.finish(graph, budget, [&](Vertex x, Vertex y) {
      if (label(y) != from || !follow(x, y)) return false;
      components.labels.edit(y) = to;
      forest.hang(y, x);
      inner_.queue.push_back(y);
      return inner_.queue.size() == size;
    });
  }

  // Removes the tree edge above `child`. The search below it stops at the first edge that leaves; once
  // it has run a while the rest of the tree is walked in step (Even-Shiloach), in case that is smaller.
  void cut(Vertex child) {
    Vertex above = std::exchange(forest.links.edit(child).parent, kNone);
    const uint32_t below = forest.fresh_marks(3), queued = below + 1, outside = below + 2;
    Edge exit{kNone, kNone};
    auto search_below = [&](Vertex x, Vertex y) {
      if (forest.mark(y) == queued) return false;
      if (forest.parent(y) == x) return forest.set_mark(y, queued), inner_.queue.push_back(y), false;
      if (lies_under(y, child, below)) return false;
      return exit = {x, y}, true;
    };
    bool saw_other_edge = false;
    auto walk_outside = [&](Vertex x, Vertex y) {
      if (forest.mark(y) == outside) return false;
      if (!forest.joins(x, y)) return saw_other_edge = true, false;
      return forest.set_mark(y, outside), outer_.queue.push_back(y), false;
    };

    forest.set_mark(child, queued), inner_.start(child);
    Walk::State state = inner_.advance(graph, budget, kHeadStart, search_below);
    if (state == Walk::kPaused) forest.set_mark(above, outside), outer_.start(above);
    while (state == Walk::kPaused && outer_.advance(graph, budget, kQuantum, walk_outside) == Walk::kPaused)
      state = inner_.advance(graph, budget, kQuantum, search_below);
    if (state == Walk::kPaused && saw_other_edge) {
      outer_.rewind();
      outer_.finish(graph, budget,
                    [&](Vertex x, Vertex y) { return forest.mark(y) != outside && (exit = {y, x}, true); });
    }
    if (exit.u == kNone)
      return components.move((state == Walk::kPaused ? outer_ : inner_).queue, components.open());
    forest.restore_ranks(forest.reroot(exit.u, exit.v, budget, [](Vertex) {}), budget);
  }

  // Of the two trees that `follow` spans from a and from b, the one that is cheaper to walk. Its vertices
  // share a mark that no other carries.
  template <class Follow>
  std::span<const Vertex> smaller_side(Vertex a, Vertex b, Follow follow) {
    uint32_t first_mark = forest.fresh_marks(2);
    Walk* walks[] = {&inner_, &outer_};
    inner_.start(a), forest.set_mark(a, first_mark);
    outer_.start(b), forest.set_mark(b, first_mark + 1);
    for (uint32_t side = 0, quantum = 16;; side ^= 1, quantum = std::min<size_t>(quantum + 8, kQuantum)) {
      Walk& walk = *walks[side];
      auto extend = [&, mark = first_mark + side](Vertex x, Vertex y) {
        if (forest.mark(y) != mark && follow(x, y)) forest.set_mark(y, mark), walk.queue.push_back(y);
        return false;
      };
      if (walk.advance(graph, budget, quantum, extend) == Walk::kExhausted) return walk.queue;
    }
  }

  // Grows the whole forest anew, breadth first from high-degree roots. Returns parents before children.
  Vector<Vertex> regrow() {
    components.clear();
    Vector<uint64_t> reached(graph.size() / 64 + 1, 0);
    size_t existing = 0, ends = 0;
    Vertex largest = 0;
    for (Vertex v = 0; v < graph.size(); v++) {
      if (!graph.exists(v)) {
        reached[v / 64] |= uint64_t{1} << v % 64;
        if (label(v) != kNone) components.labels.edit(v) = kNone, forest.hang(v, kNone);
        continue;
      }
      existing++, ends += graph.degree(v);
      if (graph.degree(v) > graph.degree(largest)) largest = v;
    }
    Vector<Vertex> order(existing);
    size_t count = 0;
    if (existing) grow_tree(largest, reached, order, count);
    for (size_t least_degree : {2 * ends / (existing + 1) + 1, size_t{0}})
      for (Vertex v = 0; v < graph.size() && count < existing; v++)
        if (graph.degree(v) >= least_degree) grow_tree(v, reached, order, count);
    return order;
  }

  void commit() noexcept { forest.links.commit(), components.commit(), forest.recycle_marks(); }
  void rollback() noexcept { forest.links.rollback(), components.rollback(), forest.recycle_marks(); }
  void trim() noexcept { forest.links.trim(), components.trim(), release(inner_.queue, outer_.queue); }

 private:
  static constexpr size_t kHeadStart = 512, kQuantum = 128;

  // Marks what it finds to be under `top`, so that one cut climbs past no vertex twice.
  bool lies_under(Vertex y, Vertex top, uint32_t below) {
    auto is_known = [&](Vertex v) { return forest.mark(v) - below < 2; };
    size_t steps = 0;
    for (Vertex v = y; !is_known(v); v = forest.parent(v), steps++)
      if (forest.rank(v) <= forest.rank(top) || forest.parent(v) == kNone) return budget.spend(steps), false;
    for (Vertex v = y; !is_known(v); v = forest.parent(v)) forest.set_mark(v, below);
    return budget.spend(steps), true;
  }

  void grow_tree(Vertex root, Vector<uint64_t>& reached, Vector<Vertex>& order, size_t& count) {
    auto reach = [bits = reached.data()](Vertex v) {
      return !(bits[v / 64] >> v % 64 & 1) && (bits[v / 64] |= uint64_t{1} << v % 64);
    };
    if (!reach(root)) return;
    size_t first = count, end = count;
    uint32_t to = components.open();
    forest.hang(root, kNone), components.labels.edit(root) = to;
    order[end++] = root;
    // A run of the queue is searched first, and its finds are then written, so that those misses overlap.
    Vertex parents[kBlock];
    for (size_t head = first, written = end; head < end && end < order.size();) {
      auto write_finds = [&] {
        for (size_t i = written; i < end; i++) {
          forest.hang(order[i], parents[i - written]);
          components.labels.edit(order[i]) = to;
        }
        written = end;
      };
      for (size_t stop = std::min(end, head + 32); head < stop; head++) {
        if (head + 16 < end) graph.prefetch_list(order[head + 16]), graph.prefetch_slots(order[head + 8], 0);
        for (Vertex x = order[head]; Vertex y : graph.slots(x)) {
          if (y == kNone || !reach(y)) continue;
          if (end - written == kBlock) write_finds();
          prefetch(&forest.links[y]), prefetch(&components.labels[y]), prefetch(&forest.links[x]);
          parents[end - written] = x, order[end++] = y;
        }
      }
      write_finds();
    }
    components.transfer(kNone, to, end - first);
    count = end;
  }

  Walk inner_, outer_;
};

}  // namespace dbconn
