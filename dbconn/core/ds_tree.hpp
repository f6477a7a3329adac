// The DS-Tree of DND-Trees (section 6), kept flat: every vertex points straight at its set, so a query
// reads two labels and writes nothing. Merges and splits relabel the smaller side.
//
// Most vertices of most graphs are in one giant set. A bit for each vertex says which, and those bits fit
// a cache that the labels do not.
#pragma once

#include <bit>

#include "core/journal.hpp"
#include "core/simd.hpp"

namespace dbconn {

struct Set {
  int64_t id;  // of an empty set: the next free label
  uint32_t size;
};

class DsTree {
 public:
  Journaled<uint32_t> labels;  // kNone where a vertex does not exist
  Journaled<Set> sets;

  size_t count() const { return count_; }
  size_t bytes() const { return labels.bytes() + sets.bytes() + bytes_of(in_giant_); }
  uint32_t size_at(Vertex v) const { return sets[labels[v]].size; }

  void grow(size_t vertices) { in_giant_.resize(vertices / 32 + 1, 0), labels.grow(vertices, kNone); }

  // The committed labels of vertices, which may be out of range.
  void gather(const Vertex* vertices, size_t count, uint32_t* out) const {
    uint32_t size = labels.size();  // the bit after the last is never set
    std::fill_n(out, count, uint32_t{giant_});
    for (size_t begin = 0; begin < count; begin += 64) {
      uint64_t others =
          clear_bits(in_giant_.data(), vertices + begin, std::min<size_t>(64, count - begin), size);
      for (; others; others &= others - 1) {
        size_t i = begin + std::countr_zero(others);
        out[i] = vertices[i] < size ? labels[vertices[i]] : kNone;
      }
    }
  }

  // An empty set's label. Labels emptied in this batch are not reused before it ends, so that within a
  // batch a label stands for one set.
  uint32_t open() {
    if (free_ == kNone) {
      if (sets.size() >= kNone) throw TooLarge("one batch changes too many components; send smaller ones");
      sets.grow(sets.size() + 1, Set{committed_free_, 0});
      committed_free_ = sets.size() - 1;
      sets.edit(committed_free_).id = 0;
      return committed_free_;
    }
    uint32_t label = free_;
    Set& set = sets.edit(label);
    free_ = set.id;
    set.id = 0;
    return label;
  }
  // Accounts for `count` vertices whose labels the caller changes. Either side may be kNone.
  void transfer(uint32_t from, uint32_t to, size_t count) {
    if (from != kNone) count_ -= (sets.edit(from).size -= count) == 0;
    if (to != kNone) count_ += sets[to].size == 0, sets.edit(to).size += count;
  }
  // Moves vertices of one set to another.
  void move(std::span<const Vertex> vertices, uint32_t to) {
    transfer(labels[vertices[0]], to, vertices.size());
    for (Vertex v : vertices) labels.edit(v) = to;
  }
  void move(Vertex v, uint32_t to) { move({&v, 1}, to); }
  // Empties every set; the caller then relabels every vertex.
  void clear() {
    for (uint32_t label = 0; label < sets.size(); label++)
      if (sets[label].size) sets.edit(label).size = 0;
    count_ = 0;
  }

  void commit() noexcept {
    track_giant();
    for (const auto& entry : sets.journal())
      if (sets[entry.index].size == 0) sets.unrecorded(entry.index).id = free_, free_ = entry.index;
    labels.commit(), sets.commit();
    committed_free_ = free_, committed_count_ = count_;
  }
  void rollback() noexcept {
    labels.rollback(), sets.rollback();
    free_ = committed_free_, count_ = committed_count_;
  }
  void trim() noexcept { labels.trim(), sets.trim(); }

 private:
  void track_giant() noexcept {
    uint32_t largest = giant_;
    auto consider = [&](uint32_t label) {
      largest = sets[label].size > sets[largest].size ? label : largest;
    };
    auto mark = [&](Vertex v) {
      in_giant_[v / 32] = (in_giant_[v / 32] & ~(1u << v % 32)) | uint32_t{labels[v] == giant_} << v % 32;
    };
    for (const auto& entry : sets.journal()) consider(entry.index);
    for (uint32_t label = 0; !sets.is_recording() && label < sets.size(); label++) consider(label);
    // A pass over all vertices is paid for by the many that moved to make another set this much larger.
    bool is_overtaken =
        largest != giant_ && sets[largest].size > 2 * size_t{sets[giant_].size} + labels.size() / 16;
    if (is_overtaken || !sets.is_recording()) {
      giant_ = largest;
      for (Vertex v = 0; v < labels.size(); v++) mark(v);
    } else {
      for (const auto& entry : labels.journal()) mark(entry.index);
    }
  }

  Vector<uint32_t> in_giant_{0};
  uint32_t giant_ = 0;
  uint32_t free_ = kNone, committed_free_ = kNone;
  size_t count_ = 0, committed_count_ = 0;
};

}  // namespace dbconn
