//! Compiles elh's C core, and its plugin against the headers of the RocksDB that
//! `librocksdb-sys` bundles. The folders and flags are those of `cmake/Sources.cmake`.

use std::path::{Path, PathBuf};
use std::{env, fs};

const CORE_FOLDERS: [&str; 11] = [
    "util",
    "hash",
    "trainer",
    "retrieval",
    "table",
    "filter",
    "filter/layout",
    "filter/probe",
    "filter/sharing",
    "memtable",
    "partitioner",
];

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("Cargo did not set {name}"))
}

fn sources(folder: &Path, extension: &str) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut files: Vec<PathBuf> = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
        .unwrap_or_else(|error| panic!("{}: {error}", folder.display()));
    files.retain(|path| path.extension().is_some_and(|own| own == extension));
    files.sort();
    files
}

/// The instructions that a file may use beyond the baseline, or `None` if the
/// file is for another architecture.
fn cpu_flags(file: &Path, x86: bool) -> Option<String> {
    const AVX512: &str = "-mavx512f -mavx512bw -mavx512dq -mavx512vl -mbmi -mbmi2";
    Some(match (file.file_stem()?.to_str()?, x86) {
        ("crc_hardware", true) => "-msse4.2".into(),
        ("crc_hardware", false) => "-march=armv8-a+crc".into(),
        ("avx2", true) => "-mavx2 -mbmi -mbmi2".into(),
        ("avx512", true) => AVX512.into(),
        ("avx512vl", true) => format!("{AVX512} -mprefer-vector-width=256"),
        ("avx2" | "avx512" | "avx512vl", false) => return None,
        _ => String::new(),
    })
}

fn compiler(root: &Path) -> cc::Build {
    let mut build = cc::Build::new();
    build
        .include(root)
        .include(root.join("include"))
        .define("NDEBUG", None)
        .define("_XOPEN_SOURCE", "700")
        .warnings(false);
    build
}

fn require_hash_headers(root: &Path) {
    let probe = PathBuf::from(variable("OUT_DIR")).join("headers.c");
    fs::write(&probe, "#include <xxhash.h>\n#include <wyhash/wyhash.h>\n")
        .unwrap_or_else(|error| panic!("{}: {error}", probe.display()));
    assert!(
        compiler(root).file(probe).try_expand().is_ok(),
        "elh needs the xxHash and wyhash headers: apt-get install libxxhash-dev libwyhash-dev"
    );
}

fn main() {
    let (system, architecture) = (
        variable("CARGO_CFG_TARGET_OS"),
        variable("CARGO_CFG_TARGET_ARCH"),
    );
    assert!(
        system == "linux" && matches!(&*architecture, "x86_64" | "aarch64"),
        "elh needs Linux on x86_64 or aarch64, not {system} on {architecture}"
    );
    let root = PathBuf::from(variable("CARGO_MANIFEST_DIR")).join("../..");
    println!("cargo::rerun-if-changed={}", root.join("include").display());
    require_hash_headers(&root);

    let mut library = compiler(&root);
    let mut core = compiler(&root);
    core.std("c11");
    let mut plain = core.clone();
    for file in CORE_FOLDERS
        .iter()
        .flat_map(|folder| sources(&root.join(folder), "c"))
    {
        match cpu_flags(&file, architecture == "x86_64").as_deref() {
            None => continue,
            Some("") => plain.file(file),
            Some(flags) => library.objects(
                core.clone()
                    .flags(flags.split(' '))
                    .file(file)
                    .compile_intermediates(),
            ),
        };
    }

    // A RocksDB from ROCKSDB_LIB_DIR has headers of its own.
    println!("cargo::rerun-if-env-changed=ROCKSDB_INCLUDE_DIR");
    let headers = env::var("ROCKSDB_INCLUDE_DIR")
        .unwrap_or_else(|_| variable("DEP_ROCKSDB_CARGO_MANIFEST_DIR") + "/rocksdb/include");
    library
        .objects(plain.compile_intermediates())
        .cpp(true)
        .std("c++20")
        .flag("-fno-rtti")
        .include(headers)
        .files(sources(&root.join("plugin"), "cc"))
        .compile("elh");
}
