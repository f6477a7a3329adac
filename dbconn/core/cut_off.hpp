// The vertices that the open batch separates from the main part of their component, or removes.
#pragma once

#include "core/key_list.hpp"
#include "core/state.hpp"

namespace dbconn {

inline void list_cut_off(const State& state, KeyList& out) {
  const auto& labels = state.tree.components.labels;
  FlatMap<uint32_t> main_label;
  FlatMap<bool> left_behind;  // labels whose unmoved vertices are not the main part
  const Succession& succession = state.succession;
  for (uint32_t i = 0; i < succession.overlaps.size(); i++) {
    uint32_t label = succession.overlaps[i].label;
    const auto& old = succession.olds[succession.overlaps[i].old];
    if (old.main == i) main_label.at(old.label, label);
    if (old.main != i && label == old.label) left_behind.at(label, true);
  }
  Vector<Vertex> found;
  for (auto [v, before] : labels.journal())
    if (before != kNone && (labels[v] == kNone || labels[v] != main_label.get(before, kNone)))
      found.push_back(v);

  // Each such remainder lies beside a deleted edge.
  FlatMap<bool> reached;
  Vector<Vertex> queue;
  auto reach = [&](Vertex v) {
    if (v != kNone && labels[v] != kNone && left_behind.get(labels[v]) && !std::exchange(reached.at(v), true))
      queue.push_back(v);
  };
  for (Edge edge : state.batch.deletes) reach(edge.u), reach(edge.v);
  for (size_t i = 0; i < queue.size(); i++) {
    if (!labels.edited(queue[i])) found.push_back(queue[i]);
    for (Vertex y : state.tree.graph.slots(queue[i])) reach(y);
  }
  std::ranges::sort(found);
  for (Vertex v : found) out.add(state.keys, v);
}

}  // namespace dbconn
