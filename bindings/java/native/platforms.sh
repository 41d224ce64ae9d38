# shellcheck shell=bash disable=SC2034,SC2154
# The platforms of the packaged jar, and how to build for each. Sourced after common.sh.
#
# The compilers are Debian's, with its C++ headers, which are only templates. What makes
# a library fit a platform is the C library that it is compiled and linked against.
platforms=(linux-x86_64 linux-aarch64 linux-x86_64-musl linux-aarch64-musl)

served_jars() {
  awk -v chosen="${ELH_VERSIONS:-}" '!/^#/ && (chosen == "" || index("," chosen ",", "," $1 ","))' \
    "$root/bindings/java/native/versions.txt"
}

processor_of() { cut -d - -f 2 <<<"$1"; }

debian_name_of() { [[ $(processor_of "$1") == x86_64 ]] && echo amd64 || echo arm64; }

sysroot_of() {
  if [[ $1 == *-musl ]]; then
    echo "$cache/musl-$(processor_of "$1")"
  else
    echo "$cache/glibc-2.17/$(processor_of "$1")-conda-linux-gnu/sysroot"
  fi
}

need_toolchains() {
  local platform compilers=()
  for platform in "${platforms[@]}"; do
    [[ $platform == linux-$(uname -m)* ]] || compilers+=("g++-$(processor_of "$platform" | tr _ -)-linux-gnu")
  done
  need "${build_packages[@]}" "${compilers[@]}"
  need_conda glibc-2.17 sysroot_linux-64=2.17 sysroot_linux-aarch64=2.17
  for platform in "${platforms[@]}"; do
    [[ $platform != *-musl ]] ||
      need_unpacked "$(sysroot_of "$platform")" "$(debian_name_of "$platform")" musl musl-dev
  done
}

# Sets the array $toolchain to CMake's options.
toolchain_for() {
  local processor triple sysroot headers libraries folder c_flags
  local cxx_flags="-include $root/bindings/java/native/other_libc.h"
  processor=$(processor_of "$1")
  triple=$processor-linux-gnu
  sysroot=$(sysroot_of "$1")
  headers=$sysroot/usr/include
  libraries="--sysroot=$sysroot -B$sysroot/usr/lib64 -L$sysroot/usr/lib64 -L$sysroot/lib64"
  if [[ $1 == *-musl ]]; then
    headers=$sysroot/usr/include/$processor-linux-musl
    # libc.so is in the first, and must be found before libc.a.
    libraries="-L$sysroot/lib/$processor-linux-musl"
    libraries+=" -B$sysroot/usr/lib/$processor-linux-musl -L$sysroot/usr/lib/$processor-linux-musl"
  fi
  for folder in $("$triple-g++" -E -v -x c++ /dev/null 2>&1 | grep '^ /[^ ]*/c++/[^ ]*$'); do
    cxx_flags+=" -isystem $folder"
  done
  # The headers that aren't the C library's, apart from the machine's own.
  local others=$cache/other-headers/$processor
  mkdir -p "$others"
  ln -sf -t "$others" /usr/include/{xxhash.h,wyhash} "$(sysroot_of "linux-$processor")"/usr/include/{linux,asm,asm-generic}
  c_flags="-nostdinc -isystem $headers -isystem $("$triple-gcc" -print-file-name=include)"
  c_flags+=" -idirafter $others"
  # The helpers that choose atomic instructions at run time call into glibc.
  [[ $processor != aarch64 ]] || c_flags+=" -mno-outline-atomics"
  toolchain=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR="$processor"
    -DCMAKE_C_COMPILER="$triple-gcc" -DCMAKE_CXX_COMPILER="$triple-g++"
    -DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY -DCMAKE_HAVE_LIBC_PTHREAD=OFF
    -DELH_XXHASH_DIR="$others" -DELH_WYHASH_DIR="$others"
    -DCMAKE_C_FLAGS="$c_flags" -DCMAKE_CXX_FLAGS="$cxx_flags $c_flags"
    -DCMAKE_SHARED_LINKER_FLAGS="$libraries" -DCMAKE_MODULE_LINKER_FLAGS="$libraries")
}
