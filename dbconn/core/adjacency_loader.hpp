// Fills an empty Adjacency by a counting sort in two steps. Edge ends are first dealt into the regions of
// buckets of consecutive vertices, and then each bucket, small enough for the cache, is sorted in place.
#pragma once

#include <atomic>
#include <bit>

#include "core/adjacency.hpp"

namespace dbconn {

class AdjacencyLoader {
 public:
  using Chunks = std::vector<Vector<Edge>>;

  // `edges` holds no self-loop, and is emptied.
  static void load(Adjacency& graph, Chunks& edges, size_t edge_count) {
    if (edge_count >= kNone / 2) throw TooLarge("a bulk build takes at most 2 billion edges");
    AdjacencyLoader loader(graph, edges, edge_count);
    loader.lay_out(loader.count_degrees());
    in_parallel(loader.parts_, [&](size_t part) { loader.deal(part); });
    edges.clear();
    std::vector<FlatMap<uint32_t>> repeats(loader.parts_);
    std::atomic<size_t> next = 0;
    in_parallel(loader.parts_, [&](size_t part) {
      Vector<uint32_t> cursors;
      Vector<Vertex> scratch;
      for (size_t bucket; (bucket = next++) < loader.buckets_;)
        loader.sort(bucket, cursors, scratch, repeats[part]);
    });
    for (const auto& found : repeats) {
      graph.repeats_.reserve(found.size());
      found.each([&](uint64_t pair, uint32_t count) { graph.repeats_.at(pair, count); });
    }
    if (graph.repeats_.empty()) return;
    for (Vertex v = 0; v < graph.size(); v++) graph.tidy(v);
    graph.compact_if_wasteful();
  }

 private:
  using Counts = std::vector<Vector<uint32_t>>;  // for each thread

  AdjacencyLoader(Adjacency& graph, const Chunks& edges, size_t edge_count)
      : graph_(graph), edges_(edges), parts_(std::min<size_t>(threads_for(edge_count), 4)) {
    size_t wanted = std::clamp<size_t>(edge_count >> 15, 1, 512);
    shift_ = std::min<size_t>(std::bit_width(graph.size() / wanted), 16);
    buckets_ = (graph.size() + (size_t{1} << shift_) - 1) >> shift_;
    is_packed_ = std::bit_width(graph.size()) + shift_ <= 32;
  }

  template <class Visit>
  void each_chunk(size_t part, Visit visit) const {
    for (size_t chunk = part; chunk < edges_.size(); chunk += parts_) visit(std::span(edges_[chunk]));
  }
  Vertex first_of(size_t bucket) const { return std::min(bucket << shift_, graph_.size()); }

  Counts count_degrees() const {
    constexpr size_t kAhead = 32;
    Counts degrees(parts_);
    in_parallel(parts_, [&](size_t part) {
      degrees[part].assign(graph_.size(), 0);
      each_chunk(part, [degree = degrees[part].data()](std::span<const Edge> edges) {
        for (size_t i = 0; i < edges.size(); i++) {
          if (i + kAhead < edges.size())
            prefetch(degree + edges[i + kAhead].u), prefetch(degree + edges[i + kAhead].v);
          degree[edges[i].u]++, degree[edges[i].v]++;
        }
      });
    });
    return degrees;
  }

  // Places the lists, and within each bucket's region, each thread's share.
  void lay_out(const Counts& degrees) {
    cursors_.assign(parts_, Vector<uint32_t>(buckets_));
    size_t slots = 0;
    for (size_t bucket = 0; bucket < buckets_; bucket++) {
      slots = Adjacency::aligned(slots, SIZE_MAX);  // the region begins where its first list does
      for (size_t part = 0, start = slots; part < parts_; part++) {
        cursors_[part][bucket] = start;
        for (Vertex v = first_of(bucket), end = first_of(bucket + 1); v < end; v++)
          graph_.lists_[v].size += degrees[part][v], start += degrees[part][v];
      }
      for (auto& list : lists_of(bucket)) {
        list.capacity = list.size ? Adjacency::capacity_for(list.size) : 0;
        slots = Adjacency::aligned(slots, list.capacity);
        list.offset = slots / Adjacency::kUnit;
        slots += list.capacity;
      }
    }
    if (slots >= kNone) throw TooLarge("a bulk build takes at most about 1.7 billion edges");
    graph_.arena_.reserve(Adjacency::with_headroom(slots));
    graph_.arena_.resize(slots);
    if (!is_packed_) owners_.resize(slots);
  }
  std::span<Adjacency::List> lists_of(size_t bucket) {
    return std::span(graph_.lists_).subspan(first_of(bucket), first_of(bucket + 1) - first_of(bucket));
  }

  // An end is its neighbour, and its owner's place in the bucket: in the spare bits if there are enough.
  void deal(size_t part) {
    auto put = [arena = graph_.arena_.data(), cursors = cursors_[part].data(), owners = owners_.data(),
                shift = shift_, is_packed = is_packed_](Vertex v, Vertex y) {
      uint32_t at = cursors[v >> shift]++, owner = v & ((1 << shift) - 1);
      prefetch(arena + at + 16);
      if (is_packed) {
        arena[at] = y << shift | owner;
      } else {
        arena[at] = y, owners[at] = owner;
      }
    };
    each_chunk(part, [&](std::span<const Edge> edges) {
      for (auto [u, v] : edges) put(u, v), put(v, u);
    });
  }

  void sort(size_t bucket, Vector<uint32_t>& cursors, Vector<Vertex>& scratch, FlatMap<uint32_t>& repeats) {
    auto lists = lists_of(bucket);
    Vertex* arena = graph_.arena_.data();
    size_t begin = lists[0].offset * Adjacency::kUnit, end = cursors_.back()[bucket];
    scratch.resize(end - begin);
    std::copy(arena + begin, arena + end, scratch.data());
    cursors.clear();
    for (const auto& list : lists) cursors.push_back(list.offset * Adjacency::kUnit);
    if (is_packed_) {
      for (uint32_t shift = shift_; Vertex both : scratch)
        arena[cursors[both & ((1 << shift) - 1)]++] = both >> shift;
    } else {
      for (size_t i = 0; i < scratch.size(); i++) arena[cursors[owners_[begin + i]]++] = scratch[i];
    }
    for (Vertex v = first_of(bucket); auto& list : lists) {
      if (list.is_hub()) hash_hub(v, list, scratch, repeats);
      v++;
    }
  }

  void hash_hub(Vertex v, Adjacency::List& list, Vector<Vertex>& plain, FlatMap<uint32_t>& repeats) {
    constexpr size_t kAhead = 16;
    Vertex* slots = graph_.start(list);
    plain.resize(list.size);
    std::copy_n(slots, list.size, plain.data());
    std::fill_n(slots, list.capacity, kNone);
    list.size = 0;
    for (size_t i = 0; i < plain.size(); i++) {
      if (i + kAhead < plain.size()) prefetch(slots + graph_.table(list).home(plain[i + kAhead]));
      graph_.put(v, list, plain[i], repeats);
    }
  }

  Adjacency& graph_;
  const Chunks& edges_;
  size_t parts_, shift_, buckets_;
  bool is_packed_;
  Counts cursors_;
  Vector<uint16_t> owners_;
};

}  // namespace dbconn
