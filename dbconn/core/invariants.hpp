// Checks every invariant of the structures by brute force. For tests and `verify`.
#pragma once

#include "core/state.hpp"

namespace dbconn {

inline void require_invariant(bool holds, const char* invariant) {
  if (!holds) throw std::logic_error(std::string("broken invariant: ") + invariant);
}

inline void check_sets(const DsTree& partition, const Vector<uint32_t>& roots) {
  bool is_open = !partition.labels.journal().empty();
  Vector<uint32_t> sizes(partition.sets.size(), 0);
  for (Vertex v = 0; v < partition.labels.size(); v++)
    if (partition.labels[v] != kNone) sizes[partition.labels[v]]++;
  for (Vertex v = 0, label; v < partition.labels.size(); v++)
    partition.gather(&v, 1, &label),
        require_invariant(is_open || label == partition.labels[v], "the giant's bits are right");
  size_t count = 0;
  for (uint32_t label = 0; label < sizes.size(); label++) {
    require_invariant(sizes[label] == partition.sets[label].size, "a set knows its size");
    require_invariant(roots[label] == (sizes[label] > 0), "a set has one root");
    count += sizes[label] > 0;
  }
  require_invariant(count == partition.count(), "the sets are counted");
}

inline void check_invariants(const State& state) {
  const auto& [graph, forest, components] =
      std::tie(state.tree.graph, state.tree.forest, state.tree.components);
  const TwoEdge* two_edge = state.two_edge.get();
  Vector<uint32_t> roots(components.sets.size(), 0),
      block_roots(two_edge ? two_edge->blocks.sets.size() : 0, 0);
  int64_t vertices = 0, ends = 0;
  uint64_t asymmetry = 0;
  FlatMap<bool> ids;
  for (Vertex v = 0; v < graph.size(); v++) {
    uint32_t label = components.labels[v];
    require_invariant(graph.exists(v) == (label != kNone), "exactly the existing vertices have labels");
    if (label == kNone) continue;
    vertices++, ends += 2 * int64_t{graph.loops(v)};
    graph.each_edge(v, [&](Vertex y) {
      require_invariant(components.labels[y] == label, "an edge stays within one component");
      ends++, asymmetry += mix(pack(v, y)) - mix(pack(y, v));
    });
    Vertex above = forest.parent(v);
    if (above == kNone) {
      int64_t id = components.sets[label].id;
      require_invariant(id > 0 && id < state.next_id && !std::exchange(ids.at(id), true), "ids are distinct");
      roots[label]++;
    } else {
      require_invariant(graph.multiplicity(v, above) > 0, "a tree edge is an edge");
      require_invariant(forest.rank(above) < forest.rank(v), "ranks grow downward");
    }
    if (!two_edge) continue;
    const auto& blocks = two_edge->blocks.labels;
    bool in_parents_block = above != kNone && blocks[v] == blocks[above];
    require_invariant(in_parents_block == (two_edge->replacements[v] > 0), "blocks end at bridges");
    block_roots[blocks[v]] += !in_parents_block;
  }
  require_invariant(asymmetry == 0, "an edge stands in both lists");
  require_invariant(vertices == state.counts.vertices && ends == 2 * state.counts.edges,
                    "the counts are right");
  check_sets(components, roots);
  if (two_edge) check_sets(two_edge->blocks, block_roots);
}

}  // namespace dbconn
