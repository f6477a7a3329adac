// Which component keeps which id. Only a batch's net effect counts: an id goes to the new component that
// has most of the old one's vertices, unless a larger share of another old component went there too.
#pragma once

#include <tuple>

#include "core/ds_tree.hpp"

namespace dbconn {

// The vertices that an old component and a new one have in common.
struct Overlap {
  int64_t old_id;
  uint32_t old_size, old_label, label, shared;
  bool is_main = false;  // the largest share of the old component
};

// An overlap that is part of a merge or a split.
struct Transition {
  int64_t old_id, old_size, new_id, new_size, shared;
};

class Succession {
 public:
  Vector<Overlap> overlaps;

  void add(const Overlap& overlap) {
    if (overlaps.empty() || overlaps.back().old_id != overlap.old_id ||
        overlaps.back().label != overlap.label)
      return overlaps.push_back(overlap);
    overlaps.back().shared += overlap.shared;
  }

  // Finds the overlaps in the open batch's journal.
  void read_journal(const DsTree& components) {
    overlaps.clear();
    for (auto [v, before] : components.labels.journal())
      if (before != kNone) add({before, 0, before, components.labels[v], 1});
    for (const auto& [label, before] : components.sets.journal())
      if (before.size) overlaps.push_back({before.id, before.size, label, label, 0});
    std::ranges::sort(overlaps, {}, [](const Overlap& o) { return pack(o.old_label, ~o.old_size); });
    for (Overlap* stayed = nullptr; Overlap& overlap : overlaps) {
      if (overlap.old_size) {
        (stayed = &overlap)->shared = overlap.old_size;
      } else {
        overlap.old_id = stayed->old_id, overlap.old_size = stayed->old_size,
        stayed->shared -= overlap.shared;
      }
    }
  }

  // Passes old ids on. Sets that inherit none must have id 0 beforehand, and keep it.
  void bequeath(DsTree& components) {
    combine();
    each_group(&Overlap::old_id, [](std::span<Overlap> group) {
      auto claim = [](const Overlap& o) { return std::pair(o.shared, o.label == o.old_label); };
      std::ranges::max_element(group, {}, claim)->is_main = true;
    });
    auto precedence = [](const Overlap& o) { return std::tuple(o.label, !o.is_main, ~o.shared, o.old_id); };
    std::ranges::sort(overlaps, {}, precedence);
    each_group(&Overlap::label, [&](std::span<Overlap> group) {
      if (group[0].is_main) components.sets.edit(group[0].label).id = group[0].old_id;
    });
  }

  // After `bequeath`, and after the other sets got new ids.
  Vector<Transition> transitions(const DsTree& components) {
    Vector<Transition> found;
    each_group(&Overlap::label, [&](std::span<Overlap> group) {
      for (const Overlap& o : group) {
        if (group.size() == 1 && o.is_main && o.shared == o.old_size) continue;
        const Set& now = components.sets[o.label];
        found.push_back({o.old_id, o.old_size, now.id, now.size, o.shared});
      }
    });
    return found;
  }

 private:
  void combine() {
    std::erase_if(overlaps, [](const Overlap& o) { return o.shared == 0 || o.label == kNone; });
    std::ranges::sort(overlaps, {}, [](const Overlap& o) { return std::pair(o.old_id, o.label); });
    size_t kept = 0;
    for (const Overlap& o : overlaps) {
      if (kept && overlaps[kept - 1].old_id == o.old_id && overlaps[kept - 1].label == o.label) {
        overlaps[kept - 1].shared += o.shared;
      } else {
        overlaps[kept++] = o;
      }
    }
    overlaps.resize(kept);
  }

  template <class Field, class Visit>
  void each_group(Field field, Visit visit) {
    for (size_t begin = 0, end = 0; begin < overlaps.size(); begin = end) {
      while (end < overlaps.size() && overlaps[end].*field == overlaps[begin].*field) end++;
      visit(std::span(overlaps).subspan(begin, end - begin));
    }
  }
};

}  // namespace dbconn
