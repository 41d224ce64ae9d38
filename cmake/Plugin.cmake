# Finds RocksDB and builds the plugin. For a RocksDB that isn't installed, set
# ELH_ROCKSDB_INCLUDE_DIR and ELH_ROCKSDB_LIBRARY.
find_path(ELH_ROCKSDB_INCLUDE_DIR rocksdb/filter_policy.h)
find_library(ELH_ROCKSDB_LIBRARY rocksdb)
if(NOT ELH_ROCKSDB_INCLUDE_DIR OR NOT ELH_ROCKSDB_LIBRARY)
  if(NOT ELH_ROCKSDB STREQUAL "AUTO")
    message(FATAL_ERROR "RocksDB not found: apt-get install librocksdb-dev")
  endif()
  message(STATUS "RocksDB not found: building elh without the plugin")
  return()
endif()

enable_language(CXX)
file(READ "${ELH_ROCKSDB_INCLUDE_DIR}/rocksdb/version.h" header)
string(REGEX MATCH "ROCKSDB_MAJOR ([0-9]+)[^#]*#define ROCKSDB_MINOR ([0-9]+)"
       found "${header}")
set(ELH_ROCKSDB_VERSION ${CMAKE_MATCH_1}.${CMAKE_MATCH_2})
if(header MATCHES "Speedb")
  message(FATAL_ERROR "${ELH_ROCKSDB_INCLUDE_DIR} is Speedb, a fork of RocksDB whose "
                      "classes differ. elh can't be built for it")
endif()
message(STATUS "Building the elh plugin for RocksDB ${ELH_ROCKSDB_VERSION}")
set(CMAKE_CXX_STANDARD 17)
if(ELH_ROCKSDB_VERSION VERSION_GREATER_EQUAL 10.7)
  set(CMAKE_CXX_STANDARD 20)
endif()

add_library(elh_rocksdb_host INTERFACE)
target_include_directories(elh_rocksdb_host SYSTEM INTERFACE
                           "${ELH_ROCKSDB_INCLUDE_DIR}")
target_link_libraries(elh_rocksdb_host INTERFACE "${ELH_ROCKSDB_LIBRARY}")

# One that isn't the system's may bring a newer C++ library than the compiler's,
# as conda-forge's does.
get_filename_component(folder "${ELH_ROCKSDB_LIBRARY}" DIRECTORY)
if(EXISTS "${folder}/libstdc++.so.6" AND NOT folder IN_LIST CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES)
  target_link_libraries(elh_rocksdb_host INTERFACE
    "-Wl,--push-state,--no-as-needed,${folder}/libstdc++.so.6,--pop-state")
endif()

# A Release build of RocksDB has no type information to derive from. Its symbols
# say so, where a trial link could fail for many other reasons.
include("${CMAKE_CURRENT_LIST_DIR}/Symbols.cmake")
elh_defined_symbols(symbols "${ELH_ROCKSDB_LIBRARY}")
if(NOT symbols MATCHES "_ZTVN7rocksdb12FilterPolicyE")
  message(FATAL_ERROR "${ELH_ROCKSDB_LIBRARY} doesn't export RocksDB's C++ classes")
elseif(NOT symbols MATCHES "_ZTIN7rocksdb12FilterPolicyE")
  target_compile_options(elh_rocksdb_host INTERFACE
                         $<$<COMPILE_LANGUAGE:CXX>:-fno-rtti>)
endif()
# RocksJava's libraries mostly have the older std::string.
if(NOT symbols MATCHES "GetRocksVersionAsStringB5cxx11")
  target_compile_definitions(elh_rocksdb_host INTERFACE _GLIBCXX_USE_CXX11_ABI=0)
endif()
# Its arguments vary with the version: see plugin/preload/preload.c.
string(REGEX MATCH "_ZN7rocksdb15ColumnFamilySet18CreateColumnFamilyE[^ .]*ColumnFamilyOptionsEb? "
       family_symbol "${symbols}")
string(STRIP "${family_symbol}" family_symbol)
if(NOT family_symbol)
  message(STATUS "This RocksDB's column families can't be reached: elh run will add no filter")
  set(family_symbol elh_no_family_symbol)
endif()
unset(symbols)
if(ELH_ALLOW_NEWER_ROCKSDB)
  target_compile_definitions(elh_rocksdb_host INTERFACE ELH_ALLOW_NEWER_ROCKSDB)
endif()

add_library(elh_adapters OBJECT ${ELH_PLUGIN_SOURCES})
target_link_libraries(elh_adapters PRIVATE elh_rocksdb_host)
# The symbols below can be checked and weakened only in machine code.
target_compile_options(elh_adapters PRIVATE -fno-lto)

# The shared plugin refers to RocksDB only weakly: see plugin/register.cc. It
# has its own copy of the core, so that preloading takes one file. A weak symbol
# that RocksDB lacks would be a call to address zero, so they are checked first.
set(weakened "${PROJECT_BINARY_DIR}/CMakeFiles/elh_adapters_weak.o")
add_custom_command(OUTPUT "${weakened}"
  COMMAND "${CMAKE_LINKER}" -r $<TARGET_OBJECTS:elh_adapters> -o "${weakened}"
  COMMAND "${CMAKE_COMMAND}" "-DCMAKE_NM=${CMAKE_NM}" "-DUSER=${weakened}"
          "-DLIBRARY=${ELH_ROCKSDB_LIBRARY}" -P "${CMAKE_CURRENT_LIST_DIR}/Symbols.cmake"
  COMMAND "${CMAKE_OBJCOPY}" --wildcard "--weaken-symbol=_Z*7rocksdb*" "${weakened}"
  DEPENDS elh_adapters $<TARGET_OBJECTS:elh_adapters>
  COMMAND_EXPAND_LISTS VERBATIM)
add_library(elh_rocksdb SHARED "${weakened}" $<TARGET_OBJECTS:elh_objects>)
set_target_properties(elh_rocksdb PROPERTIES LINKER_LANGUAGE CXX
  LINK_DEPENDS "${PROJECT_SOURCE_DIR}/plugin/exports.map")
target_link_libraries(elh_rocksdb PRIVATE m Threads::Threads ${CMAKE_DL_LIBS})
target_link_options(elh_rocksdb
  PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/plugin/exports.map"
          "LINKER:-z,nodelete"
  INTERFACE "LINKER:--no-as-needed")

add_library(elh_rocksdb_static STATIC $<TARGET_OBJECTS:elh_adapters>)
target_link_libraries(elh_rocksdb_static PUBLIC elh_static ${CMAKE_DL_LIBS})
target_link_options(elh_rocksdb_static INTERFACE "LINKER:-u,elh_rocksdb_register")

foreach(target elh_rocksdb elh_rocksdb_static)
  elh_publish(${target} elh_rocksdb)
  target_link_libraries(${target} INTERFACE "${ELH_ROCKSDB_LIBRARY}")
  target_include_directories(${target} SYSTEM INTERFACE "${ELH_ROCKSDB_INCLUDE_DIR}")
endforeach()

# Replaces stock filters. It loads the plugin from its own folder, when it needs it.
file(GLOB sources CONFIGURE_DEPENDS plugin/preload/*.c plugin/loading/*.c)
add_library(elh_preload MODULE ${sources})
add_dependencies(elh_preload elh_rocksdb)
set_target_properties(elh_preload PROPERTIES LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
target_compile_definitions(elh_preload PRIVATE ELH_ROCKSDB_VERSION="${ELH_ROCKSDB_VERSION}"
                           ELH_FAMILY_SYMBOL="${family_symbol}"
                           ELH_PLUGIN_FILE="$<TARGET_SONAME_FILE_NAME:elh_rocksdb>")
target_link_libraries(elh_preload PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
