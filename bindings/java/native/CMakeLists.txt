# The Java artifact's native libraries, for one platform. Run ./build, which gets
# RocksDB's headers.
cmake_minimum_required(VERSION 3.18)
project(elh_java C CXX)

set(ELH_ROCKSDB OFF CACHE STRING "")
set(ELH_PLATFORM "" CACHE STRING "As linux-x86_64, or linux-aarch64-musl")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_SKIP_RPATH ON)
add_subdirectory(../../.. elh EXCLUDE_FROM_ALL)
include(../../../cmake/Sources.cmake)
list(TRANSFORM ELH_PLUGIN_SOURCES PREPEND "${elh_root}/")

find_program(ELH_JAVAC javac HINTS "$ENV{JAVA_HOME}/bin" REQUIRED)
get_filename_component(jdk "${ELH_JAVAC}" REALPATH)
get_filename_component(jdk "${jdk}" DIRECTORY)
include_directories(SYSTEM "${jdk}/../include" "${jdk}/../include/linux")
include_directories("${elh_root}" "${elh_root}/include")
get_directory_property(warnings DIRECTORY ../../.. COMPILE_OPTIONS)
add_compile_options("${warnings}")
set(folder elh/native/${ELH_PLATFORM})

add_library(elh_locator MODULE locator.c)
target_link_libraries(elh_locator PRIVATE ${CMAKE_DL_LIBS})
install(TARGETS elh_locator DESTINATION ${folder})

# Linking with this leaves room for a path among a library's dependencies. Libraries.java
# writes there where the JVM's RocksDB is.
string(REPEAT "@" 4096 room)
file(CONFIGURE OUTPUT room.c CONTENT "typedef int nothing;\n")
add_library(room SHARED "${PROJECT_BINARY_DIR}/room.c")
set_target_properties(room PROPERTIES NO_SONAME ON)
target_link_options(room PRIVATE "LINKER:-soname,${room}")

# The core is built once, and each library takes the parts that it uses.
add_library(core STATIC $<TARGET_OBJECTS:elh_objects> old_libstdcxx.cc)
target_compile_options(core PRIVATE -fno-rtti)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS versions.txt)
file(STRINGS versions.txt lines REGEX "^[^#]")
foreach(line IN LISTS lines)
  separate_arguments(line)
  list(POP_FRONT line name abi)
  string(REGEX MATCH "[0-9].*" version ${name})
  string(REGEX MATCH "^[0-9]+" major ${version})
  set(sources host.cc ${ELH_PLUGIN_SOURCES})
  if(EXISTS "${PROJECT_SOURCE_DIR}/rocksdb${major}")
    set(sources rocksdb${major}/host.cc)
  endif()
  if(ELH_PLATFORM MATCHES musl)
    set(abi 1)
  endif()
  set(target elh_jni-${name})
  add_library(${target} MODULE jni.cc ${sources})
  # As one file, so that RocksDB's headers are read once.
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 CXX_STANDARD 17)
  if(version VERSION_GREATER_EQUAL 10.7)
    set_target_properties(${target} PROPERTIES CXX_STANDARD 20)
  endif()
  target_include_directories(${target} SYSTEM PRIVATE "${ELH_HEADERS}/${version}")
  target_compile_definitions(${target} PRIVATE _GLIBCXX_USE_CXX11_ABI=${abi})
  if(name MATCHES "^forst")
    target_compile_definitions(${target} PRIVATE ROCKSDB_NAMESPACE=forstdb)
    # RocksDB's headers compare that name with a number.
    target_compile_options(${target} PRIVATE -Wno-undef)
  endif()
  target_compile_options(${target} PRIVATE -O2 -fno-rtti -fno-sized-deallocation)
  # nodelete: a database may outlive the class loader. Libraries.java fills in the SONAME.
  target_link_options(${target} PRIVATE "LINKER:-z,now,-z,nodelete,--no-as-needed"
                      "LINKER:-soname,libelh-XXXXXXXX.so"
                      "LINKER:--version-script=${PROJECT_SOURCE_DIR}/exports.map")
  target_link_libraries(${target} PRIVATE core "$<TARGET_FILE:room>" m pthread ${CMAKE_DL_LIBS})
  add_dependencies(${target} room)
  install(TARGETS ${target} DESTINATION ${folder})
  list(APPEND names ${name})
endforeach()
list(JOIN names ", " names)
file(CONFIGURE OUTPUT served.txt CONTENT "${names}")
install(FILES "${PROJECT_BINARY_DIR}/served.txt" DESTINATION ${folder})

# xxHash and wyhash are compiled in. Each header opens with its terms.
file(READ "${ELH_XXHASH_DIR}/xxhash.h" xxhash LIMIT 4000)
string(FIND "${xxhash}" "*/" end)
string(SUBSTRING "${xxhash}" 0 ${end} xxhash)
file(STRINGS "${ELH_WYHASH_DIR}/wyhash/wyhash.h" wyhash LIMIT_COUNT 3)
list(JOIN wyhash "\n" wyhash)
foreach(name xxhash wyhash)
  file(WRITE "${PROJECT_BINARY_DIR}/LICENSE.${name}" "${${name}}\n")
  install(FILES "${PROJECT_BINARY_DIR}/LICENSE.${name}" DESTINATION META-INF)
endforeach()
