file(GLOB sources CONFIGURE_DEPENDS keys/*.c measure/*.c program/*.c)
add_library(elh_tools STATIC ${sources} engine/sst.c)
target_link_libraries(elh_tools PUBLIC elh_static m Threads::Threads)

if(TARGET elh_rocksdb)
  add_library(elh_database_tools STATIC engine/database.c engine/grown.c engine/policy.cc)
  target_link_libraries(elh_database_tools PUBLIC elh_tools elh_rocksdb_host)
  target_compile_definitions(elh_database_tools PUBLIC ELH_HAVE_ROCKSDB)
endif()

if(ELH_TOOLS)
  file(GLOB sources CONFIGURE_DEPENDS cli/*.c)
  add_executable(elh_command ${sources})
  set_target_properties(elh_command PROPERTIES OUTPUT_NAME elh)
  target_link_libraries(elh_command PRIVATE elh_tools
                        $<TARGET_NAME_IF_EXISTS:elh_database_tools>)
endif()

if(ELH_BENCHMARKS)
  add_executable(elh-bench
    bench/main.c bench/paper.c bench/peers.c bench/retrieval.c bench/tabulation.c)
  target_link_libraries(elh-bench PRIVATE elh_tools)
  if(TARGET elh_rocksdb)
    target_sources(elh-bench PRIVATE bench/database.c bench/filter.c bench/memtable.c
                   bench/grown.c bench/write_orders.c)
    target_link_libraries(elh-bench PRIVATE elh_database_tools elh_rocksdb)
    find_package(absl QUIET)
  endif()
  if(absl_FOUND)
    target_sources(elh-bench PRIVATE bench/abseil_map.cc bench/table.c)
    target_link_libraries(elh-bench PRIVATE absl::flat_hash_map)
    target_compile_definitions(elh-bench PRIVATE ELH_HAVE_ABSEIL)
  endif()
endif()

if(ELH_BENCHMARKS OR ELH_TESTS)
  # With its own copy of the memtable, which reports each lock that it takes.
  add_executable(elh-lock-share bench/lock_share.c ../memtable/tree.c
                 ../memtable/hash_pages.c)
  target_compile_definitions(elh-lock-share PRIVATE ELH_LOCK_OBSERVER)
  target_link_libraries(elh-lock-share PRIVATE elh_tools)
endif()
