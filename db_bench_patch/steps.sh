# shellcheck shell=bash disable=SC2154
# The steps of measure, which sources this and sets its options. A step runs for one
# contender: take_turns sets $index, $group, $label, $setting, $repeat and $stage.

# A grown database is kept at each stage of level 0's cycle, from no file to three.
cycle=(0 1 2 3)

# bench FOLDER OPTION...
bench() {
  LD_PRELOAD=$built/libelh_rocksdb.so "$db_bench" --db="$work/$1" "${key_flags[@]}" --disable_wal \
    "${size_flags[@]}" --seed="${repeat:-1}" "${@:2}" 2>"$work/errors" || die "db_bench failed: $(tail -n 3 "$work/errors")"
}

# filtered FOLDER OPTION...
filtered() {
  local own
  read -ra own <<<"--filter_policy=$setting"
  bench "$1" "${own[@]}" "${@:2}"
}

# choose_keys SET SIZE: sets the flags for these keys. elh-bench gives the database's shape.
choose_keys() {
  key_flags=(--num="$2") size_flags=() key_name=${1##*/} stored=$2 prefix_flag=--prefix_size=8
  if [[ $1 == db_bench ]]; then
    seq -f %016.0f "$2" >"$work/keys"
  else
    local source=$1
    if [[ $1 == paths ]]; then
      source=$work/paths
      local_keys >"$source"
    fi
    "$built/elh-bench" keys --keys $((3 * $2)) "$source" >"$work/keys"
    key_flags+=(--key_file="$work/keys" --missing_keys="$missing")
    prefix_flag=--prefix_size=$(($(wc -c <"$work/keys") * 3 / 4 / $(wc -l <"$work/keys")))
    stored=$(bench pilot --benchmarks=levelstats | awk '$1 == "Entries:" { print $2 }')
  fi
  read -ra size_flags < <("$built/elh-bench" grown-flags --keys "$stored" "$work/keys")
  stored=${size_flags[0]#*=}
  # For the workloads that write: two or three flushes' worth, and at least 1 MiB.
  local bytes=$((${size_flags[-1]#*=} / 2))
  buffer_flag=--write_buffer_size=$((bytes > 1 << 20 ? bytes : 1 << 20))
}

# take_turns WORKLOAD REPEATS TABLE STEP [ARGUMENT]...: each repeat starts with
# another contender, and gives all of them the same keys. It is at the next stage of the
# cycle, or at each of $stages if that is set.
take_turns() {
  local workload=$1 table=$3 repeat stage turn index group label setting
  local -n contenders=$3
  for ((repeat = 1; repeat <= $2; repeat++)); do
    say "$key_name, $stored keys: $workload, turn $repeat of $2"
    for stage in ${stages:-$((repeat % ${#cycle[@]}))}; do
      for turn in "${!contenders[@]}"; do
        index=$(((turn + repeat - 1) % ${#contenders[@]}))
        IFS='|' read -r group label setting <<<"${contenders[index]}"
        "${@:4}"
      done
    done
  done
}

over_the_cycle() { stages=${cycle[*]} take_turns "$@"; }

# Reads db_bench's output, and records its last benchmark.
record() {
  awk -v row="$key_name,$stored,$table,$group,$label,$workload,$repeat" -v stage="$stage" '
    $2 == ":" && $4 == "micros/op" { micros = $3; p99 = "" }
    $1 == "Percentiles:" && p99 == "" { p99 = $7 }
    END { print row "," micros "," p99 "," stage }' >>"$out/results.csv"
}

grow() { filtered "$1$index" --benchmarks=filluniquerandom --seed=1 "${@:2}" >/dev/null; }

# keep_stages FOLDER [OPTION]...: a load ends with level 0 full. Each stage takes one flush more.
keep_stages() {
  local next
  for next in "${cycle[@]}"; do
    filtered "$1$index" --use_existing_db --benchmarks=overwrite --writes="${size_flags[1]#*=}" \
      --seed=$((10 + next)) "${@:2}" >/dev/null
    copy_database "$1$index" "$1$index-$next"
  done
}

# Only the tables are shared, since nothing changes those.
copy_database() {
  mkdir "$work/$2"
  ln "$work/$1"/*.sst "$work/$2"
  cp "$work/$1"/{CURRENT,MANIFEST-*,OPTIONS-*} "$work/$2"
}

grow_with_prefixes() {
  grow prefixed "$prefix_flag"
  keep_stages prefixed "$prefix_flag"
}

# The CPU time of all threads, since the clock's is mostly waiting for the disk.
timed_load() {
  local TIMEFORMAT='%U %S'
  { time grow "$1" 2>&3; } 3>&2 2>"$work/time"
  awk -v keys="$stored" '{ print "load :", 1e6 * ($1 + $2) / keys, "micros/op" }' "$work/time" | record
}

# timed_read FOLDER cached|direct BENCHMARK [OPTION]...
timed_read() {
  local count=$reads direct=false
  [[ $2 == cached ]] || direct=true
  case $2$3 in
    direct*readmissing | directupdaterandom) count=$((reads / 4)) ;;
    direct*) count=$((reads / 20)) ;;
    cachedreadmissing) ;;
    *) count=$((reads / 2)) ;;
  esac
  # With no filter on the last level, every miss reads the disk.
  [[ $2$setting != direct*for_hits ]] || count=$((reads / 20))
  [[ -z ${stages:-} ]] || count=$((count / ${#cycle[@]} + 1))
  # Some systems drop the pages that have been idle for a minute or two.
  [[ $2 != cached ]] || cat "$work/$1$index-$stage"/*.sst >/dev/null
  local own=(--reads="$count")
  [[ $3 != multireadrandom ]] || own+=(--multiread_batched --batch_size=32)
  filtered "$1$index-$stage" --use_existing_db --benchmarks="$3" --use_direct_reads="$direct" --histogram \
    --seed=$((100 * repeat + stage)) "${own[@]}" "${@:4}" | record
}

# Works on a copy, so that the stage stays as it is.
timed_change() {
  copy_database "db$index-$stage" "copy$index-$stage"
  timed_read copy "$@" "$buffer_flag"
  rm -rf "$work/copy$index-$stage"
}

# timed_mix BENCHMARK: with the WAL on. mixgraph has the shape that its authors fitted to ZippyDB.
timed_mix() {
  local shape=()
  [[ $1 != mixgraph ]] || shape=(--mix_get_ratio=0.85 --mix_put_ratio=0.14 --mix_seek_ratio=0.01
    --key_dist_a=0.002312 --key_dist_b=0.3467 --keyrange_num=30 --keyrange_dist_a=14.18
    --keyrange_dist_b=-2.917 --keyrange_dist_c=0.0164 --keyrange_dist_d=-0.08082
    --value_k=0.2615 --value_sigma=25.45 --iter_k=2.517 --iter_sigma=14.236)
  timed_change cached "$1" --disable_wal=false --reads="$reads" "${shape[@]}"
}

timed_fill() {
  local benchmarks=$1
  [[ $1 != overwrite ]] || benchmarks=fillrandom,overwrite
  bench fill --benchmarks="$benchmarks" --memtablerep="$setting" --flush_every=0 \
    --max_bytes_for_level_base=$((256 << 20)) --target_file_size_base=$((64 << 20)) | record
}

# wasted BENCHMARK GETS: the data blocks, in 1,000 Gets, that didn't have the key.
# Under a filter those are its false positives, and this also counts where there is none.
wasted() {
  filtered "db$index-$stage" --use_existing_db --benchmarks="$1" --reads="$2" --statistics --seed=$((2 + stage)) |
    awk -v gets="$2" '
      /micros\/op/ { found = $(NF - 3); sub(/\(/, "", found) }
      $1 ~ /^rocksdb.block.cache.data.(hit|miss)$/ { blocks += $4 }
      END { printf "%.3f\n", 1000 * (blocks - found) / gets }'
}

# Prints the sorted runs, and the files in each level.
shape() {
  filtered "db$index-$stage" --use_existing_db --benchmarks=sstables | awk '
    $1 == "---" && $2 == "level" { level = $3; next }
    $1 ~ /^[0-9]+:[0-9]+\[/ { runs += level == 0 || !files[level]; files[level]++ }
    END {
      for (level = 0; level < 7; level++) if (files[level]) text = text (text ? " " : "") "L" level ":" files[level]
      print runs "," text
    }'
}

bits_a_key() { filter_summary "$built/elh" "$work/db$index-$stage" | cut -d' ' -f2; }

count_reads() {
  echo "$key_name,$stored,$group,$label,$(shape),$(bits_a_key),$(wasted readmissing $((2 * reads))),$(
    wasted readrandom $((reads / 2 + 1))
  ),$stage" >>"$out/counts.csv"
}
