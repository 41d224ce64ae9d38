# elh as plugin/elh in RocksDB's own build: make ROCKSDB_PLUGINS=elh
# RocksDB's CMake also reads the next three lines, by pattern.
elh_SOURCES = plugin/cache_charge.cc plugin/filter_builder.cc plugin/filter_policy.cc plugin/host_check.cc plugin/memtable_rep.cc plugin/register.cc plugin/stand_in.cc
elh_FUNC = elh_register_in_tree
elh_LIBS = m
elh_CXXFLAGS = -DELH_IN_TREE -iquote plugin/elh -iquote plugin/elh/include

# RocksDB's Makefile compiles only C++. So it is told of one more source, which
# doesn't exist, and the rule below makes that source's object from the C files.
elh_SOURCES += core.cc

elh_c_files := $(wildcard $(foreach folder,util hash trainer retrieval table filter filter/layout filter/probe filter/sharing memtable partitioner,plugin/elh/$(folder)/*.c))
ifeq ($(findstring x86_64,$(shell $(CC) -dumpmachine)),)
elh_c_files := $(filter-out %/avx2.c %/avx512.c %/avx512vl.c,$(elh_c_files))
elh_flags_crc_hardware.c = -march=armv8-a+crc
else
elh_flags_crc_hardware.c = -msse4.2
elh_flags_avx2.c = -mavx2 -mbmi -mbmi2
elh_flags_avx512.c = -mavx512f -mavx512bw -mavx512dq -mavx512vl -mbmi -mbmi2
elh_flags_avx512vl.c = $(elh_flags_avx512.c) -mprefer-vector-width=256
endif

%elh/core.o: $(elh_c_files) $(wildcard plugin/elh/*/*.h plugin/elh/*/*/*.h)
	$(AM_V_CC)mkdir -p $(@D) && parts=$$(mktemp -d) && trap 'rm -r $$parts' EXIT && \
	$(foreach file,$(elh_c_files),$(CC) -std=c11 -D_XOPEN_SOURCE=700 -O3 -fPIC \
	  -fvisibility=hidden $(filter -fsanitize=% -g%,$(CFLAGS)) -Iplugin/elh -Iplugin/elh/include \
	  $(elh_flags_$(notdir $(file))) -c $(file) -o $$parts/$(subst /,-,$(file)).o &&) \
	$(CC) -r -nostdlib $$parts/*.o -o $@
