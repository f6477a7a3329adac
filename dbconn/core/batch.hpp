// A batch of changes, as vertex numbers, with inserts and deletes of the same edge cancelled out.
#pragma once

#include <optional>
#include <utility>

#include "core/keys.hpp"

namespace dbconn {

// Edges, or without a target, listed vertices. Each row counts `sign` times its weight.
struct Rows {
  Column source;
  std::optional<Column> target;
  const int64_t* weights = nullptr;
  int64_t sign = 1;

  Rows slice(size_t begin, size_t count) const {
    Rows part = *this;
    part.source.offset += begin, part.source.size = count;
    if (target) part.target->offset += begin, part.target->size = count;
    if (weights) part.weights += begin;
    return part;
  }
  void require(Family family) const {
    source.require(family);
    if (target) target->require(family);
    if (target && target->size != source.size) throw BadInput("the two key columns differ in length");
  }
};

class Batch {
 public:
  Vector<Edge> inserts, deletes;  // v is kNone for a listed vertex
  int64_t null_rows = 0;

  size_t size() const { return inserts.size() + deletes.size(); }

  void read(std::span<const Rows> parts, Keys& keys, size_t vertices) {
    inserts.clear(), deletes.clear(), null_rows = 0;
    for (const Rows& rows : parts) rows.require(keys.family()), vertices += 2 * rows.source.size;
    for (const Rows& rows : parts) {
      in_blocks(0, rows.source.size, [&](size_t begin, size_t count) {
        Vertex u[kBlock], v[kBlock];
        keys.intern(rows.source, begin, count, u, vertices);
        if (rows.target) keys.intern(*rows.target, begin, count, v, vertices);
        for (size_t i = 0; i < count; i++) {
          int64_t weight = rows.weights ? rows.sign * rows.weights[begin + i] : rows.sign;
          if (u[i] != kNone && (!rows.target || v[i] != kNone)) {
            add({u[i], rows.target ? v[i] : kNone}, weight);
          } else if (rows.target) {
            null_rows += weight;
          }
        }
      });
    }
  }

  void net() {
    if (inserts.empty() || deletes.empty()) return;
    bool fewer_inserts = inserts.size() < deletes.size();
    Vector<Edge>&few = fewer_inserts ? inserts : deletes, &many = fewer_inserts ? deletes : inserts;
    FlatMap<uint32_t> unmatched;
    unmatched.reserve(few.size());
    each_pair(few, unmatched, [&](Edge, uint64_t pair) { unmatched.at(pair)++; });
    auto take = [&](uint64_t pair) { return unmatched.get(pair) && unmatched.at(pair)--; };
    size_t kept = 0;
    each_pair(many, unmatched, [&](Edge edge, uint64_t pair) { many[kept] = edge, kept += !take(pair); });
    if (kept == many.size()) return;
    many.resize(std::exchange(kept, 0));
    each_pair(few, unmatched, [&](Edge edge, uint64_t pair) { few[kept] = edge, kept += take(pair); });
    few.resize(kept);
  }

 private:
  void add(Edge edge, int64_t weight) {
    for (; weight > 0; weight--) inserts.push_back(edge);
    for (; weight < 0; weight++) deletes.push_back(edge);
  }
  template <class Visit>
  static void each_pair(const Vector<Edge>& edges, const FlatMap<uint32_t>& map, Visit visit) {
    auto pair = [&](size_t i) {
      return pack(std::min(edges[i].u, edges[i].v), std::max(edges[i].u, edges[i].v));
    };
    for (size_t i = 0; i < edges.size(); i++) {
      if (i + 16 < edges.size()) map.prefetch_slot(pair(i + 16));
      visit(edges[i], pair(i));
    }
  }
};

}  // namespace dbconn
