// A small cache that threads can share, for things that are slow to make and never change.
#pragma once

#include <memory>
#include <mutex>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// Keeps the last few values that were computed, of any types. A copy starts empty.
class Cache {
 public:
  Cache() = default;
  Cache(const Cache& /*other*/) {}
  Cache& operator=(const Cache&) = delete;
  ~Cache() = default;

  /// The value of this type for `key`, from `make()` if it is not there. That runs without the
  /// lock, so it may use the cache too, and two threads may both make a value.
  template <class Value, class Make>
  std::shared_ptr<const Value> get(const Indices& key, const Make& make) const {
    std::shared_ptr<const void> value = find(&tag<Value>, key);
    if (!value) keep({&tag<Value>, key, value = std::make_shared<const Value>(make())});
    return std::static_pointer_cast<const Value>(std::move(value));
  }

 private:
  static constexpr Index capacity = 8;
  template <class Value>
  static inline char tag = 0;

  struct Item {
    const char* type;
    Indices key;
    std::shared_ptr<const void> value;
  };

  std::shared_ptr<const void> find(const char* type, const Indices& key) const {
    const std::lock_guard lock(mutex_);
    for (const Item& item : items_) {
      if (item.type == type && item.key == key) return item.value;
    }
    return nullptr;
  }

  void keep(Item item) const {
    const std::lock_guard lock(mutex_);
    if (items_.size() == capacity) items_.erase(items_.begin());
    items_.push_back(std::move(item));
  }

  mutable std::mutex mutex_;
  mutable List<Item> items_;
};

}  // namespace malaria::detail
