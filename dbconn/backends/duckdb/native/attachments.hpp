// Tells, without a query, whether a database was attached to an instance or detached from it.
//
// The C API cannot list databases, so this calls two exported C++ functions and reads one internal struct.
// Those are not stable: it is on only for the releases of DuckDB that it was checked against.
#pragma once

#include <algorithm>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "backends/duckdb/native/c_api.hpp"

namespace dbconn::duck {

class Attachments {
 public:
  void resolve(const char* library_path) {
    void* library = dlopen(library_path, RTLD_LAZY | RTLD_NOLOAD);
    if (!library) return;
    manager_of_ = reinterpret_cast<decltype(manager_of_)>(
        dlsym(library, "_ZN6duckdb15DatabaseManager3GetERNS_13ClientContextE"));
    databases_of_ = reinterpret_cast<decltype(databases_of_)>(
        dlsym(library, "_ZN6duckdb15DatabaseManager12GetDatabasesEv"));
  }

  void watch(int64_t instance, Handle connection) {
    if (!manager_of_ || !databases_of_) return;
    Handle wrapper = nullptr;  // holds nothing but a reference to the ClientContext
    connection_get_client_context(connection, &wrapper);
    if (!wrapper) return;
    Handle manager = manager_of_(*static_cast<Handle*>(wrapper));
    destroy_client_context(&wrapper);
    std::lock_guard lock(mutex_);
    watched_[instance].manager = manager;
  }

  void forget(int64_t instance) {
    std::lock_guard lock(mutex_);
    watched_.erase(instance);
  }

  // Grows whenever the set of databases differs from the last call's; 0 if that cannot be told.
  // Only for a running statement of the instance, which keeps its manager alive.
  uint64_t generation(int64_t instance) {
    Databases now;  // outlives the lock, as dropping the last reference closes a database
    std::lock_guard lock(mutex_);
    auto found = watched_.find(instance);
    if (found == watched_.end()) return 0;
    Watched& watched = found->second;
    now = databases_of_(watched.manager);
    auto same = [](const auto& a, const auto& b) { return !a.owner_before(b) && !b.owner_before(a); };
    if (!std::equal(now.begin(), now.end(), watched.seen.begin(), watched.seen.end(), same))
      watched.seen.assign(now.begin(), now.end()), watched.generation++;
    return watched.generation;
  }

 private:
  using Databases = std::vector<std::shared_ptr<void>>;
  struct Watched {
    Handle manager = nullptr;
    std::vector<std::weak_ptr<void>> seen;  // keeps no file open, and no later database can pass for one
    uint64_t generation = 1;
  };

  Handle (*manager_of_)(Handle) = nullptr;
  Databases (*databases_of_)(Handle) = nullptr;
  std::mutex mutex_;
  std::map<int64_t, Watched> watched_;
};

}  // namespace dbconn::duck
