// Links a filter policy to the one that it replaces.
//
// From 9.8, SetOptions makes a new policy where it used to change the old one.
// The new one needs the old one's history, to which the open files report, and
// its settings, to go on with if the new ones are mistaken. RocksDB passes
// nothing between them. But just before it makes the new one, on the same
// thread, it asks the old one IsInstanceOf(the new one's id). So that call
// leaves an offer here, and the thread's next new policy takes it.
//
// Anyone else may call IsInstanceOf too, so an offer may be stale. It holds
// nothing alive, and is taken at most once. The policy that takes a stale one
// then shares a history with another, as two databases that were given one
// policy object do. Its own settings are never changed by it.
//
// filter_plugin_test.cc and the jar's ServedTest try this on each version.
#pragma once

#include <optional>
#include <utility>

#include "plugin/plugin.h"

namespace elh {

class Succession {
 public:
  struct Legacy {
    elh_filter_options options;
    std::weak_ptr<Shared> shared;
  };

  static void Offer(const std::string &successor_id, Legacy legacy) {
    Pending() = {successor_id, std::move(legacy)};
    has_offered = true;
  }

  // Ends the thread's offer, whoever it was for.
  static std::optional<Legacy> Take(const std::string &id) {
    if (!has_offered) return std::nullopt;
    Offered offer = std::exchange(Pending(), {});
    return offer.successor_id == id ? offer.legacy : std::nullopt;
  }

 private:
  struct Offered {
    std::string successor_id;
    std::optional<Legacy> legacy;
  };

  // A thread's first use of Pending() waits for the loader's lock.
  static inline thread_local bool has_offered = false;

  static Offered &Pending() {
    thread_local Offered offer;
    return offer;
  }
};

}  // namespace elh
