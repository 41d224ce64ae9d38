add_library(elh_bench_support STATIC support/scratch.c support/workload.c support/ycsb.c)
target_link_libraries(elh_bench_support PUBLIC elh_tools)

# Databases and policies to measure. The tests use these too.
if(TARGET elh_rocksdb)
  add_library(elh_database_tools STATIC EXCLUDE_FROM_ALL engine/database.c engine/grown.c engine/policy.cc
              engine/database_cxx.cc)
  target_link_libraries(elh_database_tools PUBLIC elh_bench_support elh_rocksdb_host)
  target_compile_definitions(elh_database_tools PUBLIC ELH_HAVE_ROCKSDB)
endif()

if(ELH_BENCHMARKS)
  add_executable(elh-bench
    main.c paper.c peers.c retrieval.c tabulation.c)
  target_link_libraries(elh-bench PRIVATE elh_bench_support)
  if(TARGET elh_rocksdb)
    target_sources(elh-bench PRIVATE filter.c memtable.c mixes.c
                   grown.c write_orders.c shapes/shape.c shapes/servers.c shapes/close_races.c)
    target_link_libraries(elh-bench PRIVATE elh_database_tools elh_files elh_rocksdb)
    find_package(absl QUIET)
  endif()
  if(absl_FOUND)
    target_sources(elh-bench PRIVATE abseil_map.cc hash_table.c)
    target_link_libraries(elh-bench PRIVATE absl::flat_hash_map)
    target_compile_definitions(elh-bench PRIVATE ELH_HAVE_ABSEIL)
  endif()
endif()

if(ELH_BENCHMARKS OR ELH_TESTS)
  # With its own copy of the memtable, which reports each lock that it takes.
  add_executable(elh-lock-share lock_share.c ../memtable/insert.c ../memtable/backlog.c
                 ../memtable/hash_pages.c ../memtable/pool.c)
  target_compile_definitions(elh-lock-share PRIVATE ELH_LOCK_OBSERVER)
  target_link_libraries(elh-lock-share PRIVATE elh_bench_support)
  add_executable(elh-probe-loop probe_loop.c)
  target_link_libraries(elh-probe-loop PRIVATE elh_bench_support)
endif()
