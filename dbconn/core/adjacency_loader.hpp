// Fills an empty Adjacency by counting sort. Each thread owns a range of vertices and reads every edge,
// so no write is shared and the result does not depend on the number of threads.
#pragma once

#include "core/adjacency.hpp"

namespace dbconn {

class AdjacencyLoader {
 public:
  using Chunks = std::vector<Vector<Edge>>;

  // `edges` holds no self-loop.
  static void load(Adjacency& graph, const Chunks& edges, size_t edge_count) {
    if (edge_count >= kNone / 2) throw TooLarge("a bulk build takes at most 2 billion edges");
    size_t parts = threads_for(edge_count);
    Vector<uint32_t> cursor = degrees(graph.size(), edges, parts);
    std::vector<Vertex> bounds = lay_out(graph, cursor, 2 * edge_count, parts);
    std::vector<FlatMap<uint32_t>> repeats(parts);
    in_parallel(parts, [&](size_t part) {
      scatter(graph, edges, cursor, bounds[part], bounds[part + 1]);
      hash_hubs(graph, bounds[part], bounds[part + 1], repeats[part]);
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
  static Vector<uint32_t> degrees(size_t vertices, const Chunks& edges, size_t parts) {
    std::vector<Vector<uint32_t>> counts(std::min<size_t>(parts, 2));
    in_parallel(counts.size(), [&](size_t part) {
      counts[part].assign(vertices, 0);
      uint32_t* count = counts[part].data();
      for (size_t chunk = part; chunk < edges.size(); chunk += counts.size())
        for (auto [u, v] : edges[chunk]) count[u]++, count[v]++;
    });
    if (counts.size() == 2)
      for (size_t v = 0; v < vertices; v++) counts[0][v] += counts[1][v];
    return std::move(counts[0]);
  }

  // Places the lists, turns degrees into write positions, and splits the vertices into equal loads.
  static std::vector<Vertex> lay_out(Adjacency& graph, Vector<uint32_t>& cursor, size_t ends, size_t parts) {
    std::vector<Vertex> bounds{0};
    size_t slots = 0, placed = 0;
    for (Vertex v = 0; v < graph.size(); v++) {
      auto& list = graph.lists_[v];
      list.size = cursor[v];
      list.capacity = list.size ? Adjacency::capacity_for(list.size) : 0;
      list.offset = slots / Adjacency::kUnit;
      cursor[v] = slots;
      slots += list.capacity;
      if (bounds.size() < parts && (placed += list.size) >= ends * bounds.size() / parts)
        bounds.push_back(v + 1);
    }
    if (slots >= kNone) throw TooLarge("a bulk build takes at most about 1.7 billion edges");
    bounds.resize(parts + 1, graph.size());
    graph.arena_.reserve(Adjacency::with_headroom(slots));
    graph.arena_.resize(slots);
    return bounds;
  }

  static void scatter(Adjacency& graph, const Chunks& edges, Vector<uint32_t>& cursor, Vertex first,
                      Vertex last) {
    constexpr size_t kRun = 1024, kAhead = 24;
    Edge mine[2 * kRun + kAhead] = {};
    Vertex* arena = graph.arena_.data();
    for (const auto& chunk : edges) {
      for (size_t begin = 0; begin < chunk.size(); begin += kRun) {
        size_t count = 0;
        for (auto [u, v] : std::span(chunk).subspan(begin, std::min(kRun, chunk.size() - begin))) {
          mine[count] = {u, v}, count += u - first < last - first;
          mine[count] = {v, u}, count += v - first < last - first;
        }
        for (size_t i = 0; i < count; i++) mine[i].u = cursor[mine[i].u]++;
        std::fill_n(mine + count, kAhead, Edge{0, 0});
        for (size_t i = 0; i < count; i++) {
          __builtin_prefetch(arena + mine[i + kAhead].u, 1);
          arena[mine[i].u] = mine[i].v;
        }
      }
    }
  }

  static void hash_hubs(Adjacency& graph, Vertex first, Vertex last, FlatMap<uint32_t>& repeats) {
    constexpr size_t kAhead = 16;
    Vector<Vertex> plain;
    for (Vertex v = first; v < last; v++) {
      auto& list = graph.lists_[v];
      if (!list.is_hub()) continue;
      Vertex* slots = graph.start(list);
      plain.resize(list.size);
      std::copy_n(slots, list.size, plain.data());
      std::fill_n(slots, list.capacity, kNone);
      list.size = 0;
      for (size_t i = 0; i < plain.size(); i++) {
        if (i + kAhead < plain.size()) prefetch(slots + Adjacency::home(plain[i + kAhead], list.capacity));
        graph.put(v, list, plain[i], repeats);
      }
    }
  }
};

}  // namespace dbconn
