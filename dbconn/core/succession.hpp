// Which component keeps which id. Only a batch's net effect counts: an id goes to the new component that
// has most of the old one's vertices, unless a larger share of another old component went there too.
#pragma once

#include <tuple>

#include "core/ds_tree.hpp"

namespace dbconn {

// An overlap that may be part of a merge or a split.
struct Transition {
  int64_t old_id, old_size, new_id, new_size, shared;
};

class Succession {
 public:
  struct Old {
    int64_t id;
    uint32_t size, label;
    uint32_t main = kNone;  // the overlap that is its largest share
  };
  // The vertices that an old component and a new one have in common.
  struct Overlap {
    uint32_t old, label, shared;
  };

  Vector<Old> olds;
  Vector<Overlap> overlaps;

  void clear() noexcept {
    if (!places_.empty()) places_ = {};
    olds.clear(), overlaps.clear();
  }

  void add(uint32_t old, uint32_t label, uint32_t shared) {
    for (size_t i = overlaps.size(), looked = 0; i-- > 0 && looked++ < kRecent;)
      if (overlaps[i].old == old && overlaps[i].label == label) return void(overlaps[i].shared += shared);
    if (overlaps.size() >= kRecent) {
      if (const uint32_t* place = places_.find(pack(old, label)))
        return void(overlaps[*place].shared += shared);
      const Overlap& leaving = overlaps[overlaps.size() - kRecent];
      places_.at(pack(leaving.old, leaving.label), overlaps.size() - kRecent);
    }
    overlaps.push_back({old, label, shared});
  }

  // Finds the overlaps in the open batch's journal, and takes the ids from the sets that it changed.
  void read_journal(DsTree& components) {
    auto& sets = components.sets;
    for (const auto& [label, before] : sets.journal()) {
      sets.edit(label).id = olds.size();
      if (before.size) olds.push_back({before.id, before.size, label, before.size});
    }
    // Meanwhile, a set's id is its place in `olds`, and `main` counts the vertices that did not move.
    for (auto [v, before] : components.labels.journal()) {
      uint32_t label = components.labels[v];
      if (before == kNone || before == label) continue;
      olds[sets[before].id].main--;
      if (label != kNone) add(sets[before].id, label, 1);
    }
    for (uint32_t old = 0; old < olds.size(); old++)
      if (uint32_t stayed = std::exchange(olds[old].main, kNone))
        overlaps.push_back({old, olds[old].label, stayed});
    for (const auto& entry : sets.journal()) sets.edit(entry.index).id = 0;
  }

  // Passes old ids on. The overlapping sets must have id 0; those that inherit none keep it.
  void bequeath(DsTree& components) {
    auto claim = [&](uint32_t i) {
      return std::pair(overlaps[i].shared, overlaps[i].label == olds[overlaps[i].old].label);
    };
    for (uint32_t i = 0; i < overlaps.size(); i++)
      if (uint32_t& main = olds[overlaps[i].old].main; main == kNone || claim(i) > claim(main)) main = i;
    // Meanwhile, a negative id is the complement of the best claimant's place in `olds`.
    auto precedence = [&](const Old& old) { return std::pair(overlaps[old.main].shared, -old.id); };
    for (int64_t place = 0; place < std::ssize(olds); place++) {
      if (olds[place].main == kNone) continue;
      int64_t& id = components.sets.edit(overlaps[olds[place].main].label).id;
      if (id == 0 || precedence(olds[place]) > precedence(olds[~id])) id = ~place;
    }
    for (const Overlap& overlap : overlaps)
      if (int64_t& id = components.sets.edit(overlap.label).id; id < 0) id = olds[~id].id;
  }

  // After `bequeath`, and after the other sets got new ids. Leaves out what plainly did not change.
  Vector<Transition> transitions(const DsTree& components) const {
    Vector<Transition> found;
    if (overlaps.size() < 2) return found;
    found.reserve(overlaps.size());
    for (auto [old, label, shared] : overlaps)
      if (const Set& now = components.sets[label]; shared != olds[old].size || shared != now.size)
        found.push_back({olds[old].id, olds[old].size, now.id, now.size, shared});
    return found;
  }

 private:
  static constexpr size_t kRecent = 4;  // overlaps that are found without hashing

  FlatMap<uint32_t> places_;
};

}  // namespace dbconn
