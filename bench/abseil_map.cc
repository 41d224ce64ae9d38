#include "bench/abseil_map.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/string_view.h>
#include <wyhash/wyhash.h>

#include <string>

namespace {

struct Wyhash {
  using is_transparent = void;
  size_t operator()(absl::string_view key) const {
    return wyhash(key.data(), key.size(), 0, _wyp);
  }
};

absl::string_view AsView(elh_key key) {
  return {static_cast<const char *>(key.data), key.size};
}

}  // namespace

struct abseil_map {
  absl::flat_hash_map<std::string, uint64_t, Wyhash> rep;
};

abseil_map *abseil_map_build(const elh_key *keys, size_t count) {
  auto *map = new abseil_map;
  for (size_t i = 0; i < count; i++)
    map->rep.emplace(std::string(AsView(keys[i])), i);
  return map;
}

void abseil_map_destroy(abseil_map *map) { delete map; }

size_t abseil_map_probe(const abseil_map *map, const elh_key *keys,
                        size_t count) {
  size_t found = 0;
  for (size_t i = 0; i < count; i++)
    found += map->rep.contains(AsView(keys[i]));
  return found;
}
