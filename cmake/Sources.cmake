# The product's sources, for building both alone and in RocksDB's tree.
get_filename_component(elh_root "${CMAKE_CURRENT_LIST_DIR}" DIRECTORY)
file(GLOB ELH_CORE_SOURCES CONFIGURE_DEPENDS RELATIVE "${elh_root}"
     "${elh_root}/util/*.c" "${elh_root}/hash/*.c" "${elh_root}/trainer/*.c"
     "${elh_root}/retrieval/*.c" "${elh_root}/table/*.c" "${elh_root}/filter/*.c"
     "${elh_root}/filter/layout/*.c" "${elh_root}/filter/probe/*.c"
     "${elh_root}/filter/sharing/*.c"
     "${elh_root}/memtable/*.c" "${elh_root}/partitioner/*.c")
file(GLOB ELH_PLUGIN_SOURCES CONFIGURE_DEPENDS RELATIVE "${elh_root}"
     "${elh_root}/plugin/*.cc")
if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(FILTER ELH_CORE_SOURCES EXCLUDE REGEX "/avx")
endif()

# Only these files may use more than the baseline instructions. elh.mk has the
# same flags.
function(elh_set_cpu_flags directory)
  set(files hash/crc_hardware.c)
  set(flags -march=armv8-a+crc)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND files filter/probe/avx2.c filter/probe/avx512.c
         filter/probe/avx512vl.c)
    set(avx512 "-mavx512f -mavx512bw -mavx512dq -mavx512vl -mbmi -mbmi2")
    set(flags -msse4.2 "-mavx2 -mbmi -mbmi2" "${avx512}"
        "${avx512} -mprefer-vector-width=256")
  endif()
  foreach(file flag IN ZIP_LISTS files flags)
    separate_arguments(flag)
    set_property(SOURCE "${elh_root}/${file}" DIRECTORY "${directory}"
                 APPEND PROPERTY COMPILE_OPTIONS ${flag})
  endforeach()
endfunction()
