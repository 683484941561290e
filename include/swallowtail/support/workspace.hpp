#pragma once

#include <any>
#include <list>
#include <memory>
#include <mutex>

namespace swallowtail::detail {

/// Keeps workspaces between calls, one for each caller that is active at the same time.
template <class Workspace>
class workspace_pool {
 public:
  class lease {
   public:
    explicit lease(const workspace_pool& pool) : pool_(pool) {
      const std::lock_guard lock(pool_.mutex_);
      if (pool_.idle_.empty()) pool_.idle_.emplace_back();
      held_.splice(held_.begin(), pool_.idle_, pool_.idle_.begin());
    }
    ~lease() {
      const std::lock_guard lock(pool_.mutex_);
      pool_.idle_.splice(pool_.idle_.begin(), held_);
    }
    lease(const lease&) = delete;
    lease& operator=(const lease&) = delete;

    Workspace& operator*() { return held_.front(); }
    Workspace* operator->() { return &held_.front(); }

   private:
    const workspace_pool& pool_;
    std::list<Workspace> held_;
  };

  [[nodiscard]] lease acquire() const { return lease(*this); }

 private:
  mutable std::mutex mutex_;
  mutable std::list<Workspace> idle_;
};

/// Plans that take turns share the pool that a slot holds. Without a slot, this makes a new pool.
template <class Workspace>
std::shared_ptr<const workspace_pool<Workspace>> pool_in(std::any* slot) {
  using pointer = std::shared_ptr<const workspace_pool<Workspace>>;
  if (const auto* held = std::any_cast<pointer>(slot)) return *held;
  pointer pool = std::make_shared<const workspace_pool<Workspace>>();
  if (slot != nullptr) *slot = pool;
  return pool;
}

}  // namespace swallowtail::detail
