# What a RocksDB library defines. Run as a script, this fails unless LIBRARY has
# each of RocksDB's symbols that the object or library USER needs:
#   cmake -DCMAKE_NM=nm -DUSER=FILE -DLIBRARY=FILE -P Symbols.cmake

# Sets `result` to nm's lines for the file, with any further options.
function(elh_read_symbols result file)
  set(dynamic -D)
  if(file MATCHES "\\.[ao]$")
    set(dynamic "")
  endif()
  execute_process(COMMAND "${CMAKE_NM}" ${dynamic} -P ${ARGN} "${file}"
                  OUTPUT_VARIABLE lines ERROR_VARIABLE why RESULT_VARIABLE failed)
  if(failed)
    message(FATAL_ERROR "Can't read the symbols of ${file}: ${why}")
  endif()
  set(${result} "\n${lines}" PARENT_SCOPE)
endfunction()

function(elh_defined_symbols result library)
  elh_read_symbols(lines "${library}" --defined-only --extern-only)
  string(REGEX REPLACE "@[^ ]*" "" lines "${lines}")
  set(${result} "${lines}" PARENT_SCOPE)
endfunction()

if(CMAKE_SCRIPT_MODE_FILE)
  elh_defined_symbols(defined "${LIBRARY}")
  elh_read_symbols(undefined "${USER}" --undefined-only)
  string(REGEX MATCHALL "\n_Z[^ \n]*7(rocksdb|forstdb)[^ \n]* U" needed "${undefined}")
  if(NOT needed)
    message(FATAL_ERROR "${USER} needs nothing of RocksDB's, so it isn't the plugin")
  endif()
  foreach(line IN LISTS needed)
    string(REGEX REPLACE "U$" "" name "${line}")
    string(FIND "${defined}" "${name}" at)
    if(at LESS 0)
      string(APPEND missing "${name}")
    endif()
  endforeach()
  if(missing)
    message(FATAL_ERROR "${LIBRARY} lacks symbols that the plugin needs:${missing}")
  endif()
endif()
