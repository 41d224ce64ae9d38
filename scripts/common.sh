# shellcheck shell=bash
# What the scripts share. Sourced, never run.
set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C
PATH=$PATH:${CARGO_HOME:-$HOME/.cargo}/bin

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/elh
baseline=$cache/baseline
current_rocksdb=11.8.1
build_packages=(gcc g++ binutils cmake ninja-build libxxhash-dev libwyhash-dev
  libsnappy-dev zlib1g-dev libbz2-dev liblz4-dev libzstd-dev)
arm64_packages=(gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user)
arm64=(qemu-aarch64 -L /usr/aarch64-linux-gnu)

say() { printf '== %s\n' "$*" >&2; }

die() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

# Prints the comment at the top of the calling script, if asked for help.
help_if_asked() {
  case ${1:-} in
    -h | --help)
      sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"
      exit 0
      ;;
  esac
}

# Runs a command, and shows its output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    printf '%s\n' "$output" >&2
    die "failed: $*"
  }
}

# expect STATUS TEXT COMMAND...: it exits with that status, and prints the text.
expect() {
  local output status=0
  output=$("${@:3}" 2>&1) || status=$?
  ((status == $1)) || die "${*:3} exited with $status, not $1: $output"
  [[ $output == *"$2"* ]] || die "${*:3} didn't print \"$2\", but: $output"
}

# Where there is no dpkg, a package is known by a header, or else by a command.
declare -A sign_of=([binutils]=objcopy [ninja-build]=ninja [check]=check.h [bsdutils]=script
  [libxxhash-dev]=xxhash.h [libwyhash-dev]=wyhash/wyhash.h [libsnappy-dev]=snappy-c.h [zlib1g-dev]=zlib.h
  [libbz2-dev]=bzlib.h [liblz4-dev]=lz4.h [libzstd-dev]=zstd.h [librocksdb-dev]=rocksdb/c.h
  [libabsl-dev]=absl/base/config.h [libgflags-dev]=gflags/gflags.h [libjemalloc2]=jemalloc/jemalloc.h
  [rocksdb-tools]=ldb [qemu-user]=qemu-aarch64 [gcc-aarch64-linux-gnu]=aarch64-linux-gnu-gcc
  [balboa-backend-rocksdb]=balboa-rocksdb [default-jdk-headless]=javac [maven]=mvn [golang-go]=go [gnuplot-nox]=gnuplot)

is_debian() { command -v dpkg-query >/dev/null && command -v apt-get >/dev/null; }

is_installed() {
  local sign=${sign_of[$1]:-$1}
  if is_debian; then
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
  elif [[ $sign == *.h ]]; then
    c++ -std=c++20 -E -include "$sign" -x c++ /dev/null &>/dev/null
  else
    command -v "$sign" >/dev/null
  fi
}

# Installs those of these Debian packages that are missing: all of them, or none.
need() {
  local package absent=() as_root=()
  for package; do
    [[ " ${absent[*]} " == *" $package "* ]] || is_installed "$package" || absent+=("$package")
  done
  ((${#absent[@]})) || return 0
  is_debian || die "install what Debian calls ${absent[*]}"
  if ((EUID != 0)); then
    command -v sudo >/dev/null || die "as root, run: apt-get install ${absent[*]}"
    as_root=(sudo)
  fi
  say "installing ${absent[*]}"
  # One unreachable source fails the update, but needn't fail the install.
  "${as_root[@]}" apt-get update >/dev/null 2>&1 || true
  quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${absent[@]}"
}

# These print the packages for a toolchain, unless the machine has it from elsewhere.
# Debian 12's plain cargo is too old.
cargo_packages() {
  if command -v cargo >/dev/null; then return; fi
  if grep -qs bookworm /etc/os-release; then
    echo cargo-web rustfmt-web rust-web-clippy ca-certificates
  else
    echo cargo rustfmt rust-clippy ca-certificates
  fi
}

java_packages() {
  command -v javac >/dev/null || echo default-jdk-headless
  command -v mvn >/dev/null || echo maven
  cargo_packages
}

need_java() {
  local tools
  read -ra tools <<<"$(java_packages | paste -s)"
  need "${build_packages[@]}" "${tools[@]}"
}

# Debian has none to install.
conda_client() {
  local client
  for client in micromamba mamba conda; do command -v "$client" && return; done
  die "$* comes from conda-forge: install micromamba, mamba or conda"
}

# unpack_crate NAME@VERSION: has Cargo download it, and prints its folder.
unpack_crate() {
  (cd / && quietly cargo info --registry crates-io "$1") || return
  local folders=("${CARGO_HOME:-$HOME/.cargo}"/registry/src/*/"${1/@/-}"*)
  echo "${folders[0]}"
}

# need_conda NAME PACKAGE...: installs these from conda-forge in $cache/NAME, once.
need_conda() {
  local prefix=$cache/$1 client
  shift
  [[ ! -e $prefix/.complete ]] || return 0
  client=$(conda_client "$@")
  say "installing $* from conda-forge"
  rm -rf "$prefix"
  quietly "$client" create -y -p "$prefix" --override-channels -c conda-forge "$@"
  touch "$prefix/.complete"
}

# need_unpacked FOLDER ARCHITECTURE PACKAGE...: unpacks these Debian packages there, once,
# with all that they depend on. The machine's own packages aren't touched. If $release
# is set, they come from that release of Debian.
need_unpacked() {
  local folder=$1 architecture=$2 file
  shift 2
  [[ ! -e $folder/.complete ]] || return 0
  say "unpacking $* for $architecture"
  rm -rf "$folder"
  mkdir -p "$folder"/.apt/{lists,archives}/partial
  touch "$folder/.apt/status"
  local apt=(apt-get -o APT::Architecture="$architecture" -o APT::Architectures="$architecture"
    -o Dir::State::Lists="$folder/.apt/lists" -o Dir::State::status="$folder/.apt/status"
    -o Dir::Cache="$folder/.apt" -o Debug::NoLocking=1)
  if [[ -n ${release:-} ]]; then
    # shellcheck disable=SC2016 # the fields are apt's
    apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m 1 '/debian/$' |
      sed "s/.*/deb & $release main/" >"$folder/.apt/sources.list"
    apt+=(-o Dir::Etc::SourceList="$folder/.apt/sources.list" -o Dir::Etc::SourceParts=/dev/null)
  fi
  "${apt[@]}" update >/dev/null 2>&1 || true
  quietly "${apt[@]}" install -y --download-only --no-install-recommends "$@"
  for file in "$folder"/.apt/archives/*.deb; do dpkg-deb --extract "$file" "$folder"; done
  rm -rf "$folder/.apt"
  while read -r file; do
    ln -sfn "$folder$(readlink "$file")" "$file"
  done < <(find "$folder" -lname '/*')
  touch "$folder/.complete"
}

# The Java tests look inside their files with the command.
build_command() { build "$root/build/command" -DELH_ROCKSDB=OFF -DELH_BENCHMARKS=OFF; }

# build FOLDER [CMAKE_OPTION]...
build() {
  local folder=$1 generator=(-G Ninja)
  shift
  [[ ! -e $folder/CMakeCache.txt ]] || generator=()
  say "building ${folder#"$root"/}"
  quietly cmake -S "$root" -B "$folder" "${generator[@]}" "$@"
  quietly cmake --build "$folder" --parallel "$(nproc)"
}

build_for_arm64() {
  need "${build_packages[@]}" "${arm64_packages[@]}"
  need_unpacked "$cache/check-arm64" arm64 check
  build "$root/build/arm64" -DELH_WERROR=ON -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_CROSSCOMPILING_EMULATOR="$(IFS=';' && echo "${arm64[*]}")" \
    -DELH_TESTS=ON -DELH_CHECK_ROOT="$cache/check-arm64" -DELH_ROCKSDB=OFF -DELH_TOOLS=OFF -DELH_BENCHMARKS=OFF
}

# Builds elh in build/baseline, against the Release RocksDB.
build_on_baseline() {
  [[ -e $baseline/build/librocksdb.so ]] || "$root/scripts/baseline"
  need "${build_packages[@]}" libabsl-dev
  build "$root/build/baseline" -DELH_ROCKSDB=ON \
    -DELH_ROCKSDB_INCLUDE_DIR="$baseline/source/include" \
    -DELH_ROCKSDB_LIBRARY="$baseline/build/librocksdb.so"
}

# build_on_current FOLDER [CMAKE_OPTION]...: against conda-forge's optimised RocksDB.
build_on_current() {
  local prefix=$cache/rocksdb-$current_rocksdb
  need_conda "${prefix##*/}" "rocksdb=$current_rocksdb"
  build "$@" -DELH_ROCKSDB=ON -DELH_ROCKSDB_INCLUDE_DIR="$prefix/include" \
    -DELH_ROCKSDB_LIBRARY="$prefix/lib/librocksdb.so"
}

# Sets $work to a temporary folder that goes when the script ends.
make_work_folder() {
  work=$(mktemp -d)
  trap 'rm -rf "$work"' EXIT
}

# Lists file paths: real keys that any machine has.
local_keys() {
  { find /usr /etc /var/lib/dpkg -xdev 2>/dev/null || true; } | tr -d '\r' | awk 'NR <= 400000'
}

# Reads db_bench --statistics output, and prints the false-positive percentage.
false_positives() {
  awk '$1 == "rocksdb.bloom.filter.useful" { rejected = $4 }
       $1 == "rocksdb.bloom.filter.full.positive" { passed += $4 }
       $1 == "rocksdb.bloom.filter.full.true.positive" { passed -= $4 }
       END { printf "%.3f\n", rejected ? 100 * passed / (passed + rejected) : 100 }'
}

# filter_summary ELH DB: prints the kinds of filter in the files, and bits a key.
filter_summary() {
  "$1" inspect --json "$2" | tr -d '",' |
    awk '$1 == "filter:" && !seen[$2]++ { kinds = kinds (kinds ? "+" : "") $2 }
         $1 == "entries:" { entries += $2 }
         $1 == "filter_bytes:" { bytes += $2 }
         END { printf "%s %.2f\n", kinds, entries ? 8 * bytes / entries : 0 }'
}
