// Everything that one index holds, and how a batch changes it. It takes no lock: Engine does.
#pragma once

#include <memory>

#include "core/batch.hpp"
#include "core/regrowth.hpp"
#include "core/succession.hpp"
#include "core/two_edge.hpp"

namespace dbconn {

struct Options {
  Family family = Family::kInteger;
  bool two_edge = false;
  bool merge_parallel = false;  // all rows between two vertices are one edge, as far as bridges go
  size_t vertex_limit = kNone;
  bool is_forest = false;  // the rows are only a spanning forest of the real edges
};

struct Counts {
  int64_t vertices = 0, edges = 0, components = 0, null_rows = 0;
};

struct MissingEdge : BadInput {
  using BadInput::BadInput;
};

class State {
 public:
  Keys keys;
  DndTree tree;
  std::unique_ptr<TwoEdge> two_edge;
  Counts counts;
  Batch batch;
  Succession succession;
  int64_t next_id = 1;
  const bool is_forest;

  explicit State(const Options& options)
      : keys(options.family, options.vertex_limit), is_forest(options.is_forest) {
    if (options.two_edge) two_edge = std::make_unique<TwoEdge>(tree, options.merge_parallel);
  }
  void require_every_edge() const {
    if (is_forest)
      throw BadInput(
          "bridges and what-if need every edge, but this index holds only a spanning forest of a lake; "
          "index the edges themselves, or the part of them that you ask about");
  }
  size_t bytes() const { return keys.bytes() + tree.bytes() + (two_edge ? two_edge->bytes() : 0); }

  void grow_if_needed() {
    if (keys.size() > tree.graph.size()) grow();
  }
  void grow() {
    if (two_edge) two_edge->grow(keys.size());
    tree.grow(keys.size());
  }
  void regrow() {
    Vector<Vertex> parents_first = Regrowth(tree).run(/*may_divide=*/!two_edge);
    if (two_edge) two_edge->recount(parents_first);
    counts.vertices = parents_first.size();
    counts.components = tree.components.count();
  }

  // Applies `batch`, inserts first so that fewer deletes cut anything off. Once the trees are set to have
  // more work than regrowing them takes, the rest changes only the adjacency and they are regrown.
  void apply() {
    size_t units = counts.edges + 10 * counts.vertices + 8192;
    if (two_edge) units *= 3;
    bool trees_follow = 16 * batch.size() < units;
    tree.budget.reset(units, batch.size());
    size_t exchanges = tree.components.exchanges();
    for (; inserted_ < batch.inserts.size();) {
      look_ahead(batch.inserts, inserted_, trees_follow, false);
      auto [u, v] = batch.inserts[inserted_];
      tree.graph.add(u, v);
      inserted_++, counts.edges += v != kNone;
      trees_follow = trees_follow && within_budget(&State::follow_insert, u, v);
    }
    for (; deleted_ < batch.deletes.size();) {
      look_ahead(batch.deletes, deleted_, trees_follow, true);
      auto [u, v] = batch.deletes[deleted_];
      if (!tree.graph.remove(u, v)) throw missing({u, v});
      deleted_++, counts.edges -= v != kNone;
      trees_follow = trees_follow && within_budget(&State::follow_delete, u, v);
    }
    if (!trees_follow) regrow();
    counts.null_rows += batch.null_rows;
    counts.components = tree.components.count();
    // A component can also pass to none but new vertices, by gaining some and losing the rest.
    assign_ids(exchanges != tree.components.exchanges() ||
               (!batch.inserts.empty() && !batch.deletes.empty()));
  }

  void commit() noexcept {
    tree.commit();
    if (two_edge) two_edge->commit();
    committed_ = counts;
    inserted_ = deleted_ = 0;
  }
  void rollback() noexcept {
    while (deleted_ > 0) deleted_--, tree.graph.add(batch.deletes[deleted_].u, batch.deletes[deleted_].v);
    while (inserted_ > 0)
      inserted_--, tree.graph.remove(batch.inserts[inserted_].u, batch.inserts[inserted_].v);
    tree.rollback();
    if (two_edge) two_edge->rollback();
    counts = committed_;
  }

  // Between batches: gives back the memory of what the last one deleted.
  void tidy() {
    for (size_t i = 0; i < batch.deletes.size(); i++) {
      if (i + kFar < batch.deletes.size())
        each_end(batch.deletes[i + kFar], [&](Vertex v) { tree.graph.prefetch_list(v); });
      each_end(batch.deletes[i], [&](Vertex v) {
        tree.graph.tidy(v);
        if (!tree.graph.exists(v)) keys.doubt(v);
      });
    }
    tree.graph.compact_if_wasteful();
  }
  // Scratch space is kept from batch to batch, but not for ever.
  void trim() noexcept {
    if (batch.size() < 65536 && ++batches_ % 1024) return;
    tree.trim();
    if (two_edge) two_edge->trim();
    release(batch.inserts, batch.deletes), succession = {};
  }

  MissingEdge missing(Edge edge) const {
    if (edge.v == kNone)
      return MissingEdge("cannot delete the vertex " + describe(edge.u) + ": it is not listed");
    return MissingEdge("cannot delete the edge (" + describe(edge.u) + ", " + describe(edge.v) +
                       "): the graph has no such edge, or fewer copies of it; nothing was changed");
  }

  template <class Visit>
  static void each_end(Edge edge, Visit visit) {
    visit(edge.u);
    if (edge.v != kNone) visit(edge.v);
  }

 private:
  static constexpr size_t kNear = 8, kFar = 16;

  // Fetches a list's header well ahead of its edge, and the list itself a little ahead.
  void look_ahead(const Vector<Edge>& edges, size_t at, bool trees_follow, bool deleting) const {
    for (size_t i = at ? at + kFar : 0; i <= at + kFar && i < edges.size(); i++)
      each_end(edges[i], [&](Vertex v) {
        tree.graph.prefetch_list(v);
        if (trees_follow && deleting) prefetch(&tree.forest.links[v]);
        if (trees_follow && !(deleting && tree.pieces.empty()) && !tree.components.is_in_giant(v))
          prefetch(&tree.components.labels[v]);
      });
    for (size_t i = at ? at + kNear : 0; i <= at + kNear && i < edges.size(); i++)
      if (auto [u, v] = edges[i]; v != kNone) {
        tree.graph.prefetch_change(u, v, deleting), tree.graph.prefetch_change(v, u, deleting);
        for (Vertex end : {u, v})
          if (trees_follow && tree.graph.degree(end) == deleting)
            tree.components.labels.prefetch_edit(end), tree.forest.links.prefetch_edit(end);
      }
  }

  bool within_budget(void (State::*follow)(Vertex, Vertex), Vertex u, Vertex v) {
    try {
      tree.budget.begin_update();
      (this->*follow)(u, v == u ? kNone : v);
      return true;
    } catch (const OverBudget&) {
      return false;
    }
  }

  void follow_insert(Vertex u, Vertex v) {
    if (v != kNone && !two_edge && tree.components.share_giant(u, v)) return;
    if (v != kNone && tree.label(u) != kNone && tree.label(v) != kNone) {
      return two_edge ? two_edge->insert(u, v) : tree.insert(u, v);
    }
    if (v != kNone && tree.label(u) == kNone) std::swap(u, v);
    if (tree.label(u) == kNone) sprout(u, kNone);
    if (v != kNone) sprout(v, u);
  }
  void follow_delete(Vertex u, Vertex v) {
    if (v != kNone && tree.graph.exists(u) && tree.graph.exists(v)) {
      return two_edge ? two_edge->erase(u, v) : tree.erase(u, v);
    }
    if (!tree.graph.exists(u)) wither(u, v);
    if (v != kNone && !tree.graph.exists(v)) wither(v, u);
  }
  void sprout(Vertex v, Vertex above) {
    tree.sprout(v, above);
    if (two_edge) two_edge->sprout(v);
    counts.vertices++;
  }
  void wither(Vertex v, Vertex neighbour) {
    tree.wither(v, neighbour);
    if (two_edge) two_edge->wither(v);
    counts.vertices--;
  }

  void assign_ids(bool may_pass_on) {
    succession.clear();
    auto& sets = tree.components.sets;
    if (sets.journal().empty()) return;
    if (may_pass_on) succession.read_journal(tree.components), succession.bequeath(tree.components);
    for (const auto& entry : sets.journal())
      if (Set& set = sets.unrecorded(entry.index); set.size && !set.id) set.id = next_id++;
  }

  std::string describe(Vertex v) const {
    KeyStorage storage;
    Key key = keys.key(v, storage);
    if (keys.family() == Family::kInteger) return integer_text(key);
    if (keys.family() == Family::kText) return std::string("'").append(key) + "'";
    std::string hex = "0x";
    for (uint8_t byte : key) hex += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
    return hex;
  }

  Counts committed_;
  size_t inserted_ = 0, deleted_ = 0, batches_ = 0;
};

}  // namespace dbconn
