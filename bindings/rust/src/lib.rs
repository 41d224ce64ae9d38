//! elh's filter and memtable for the [`rocksdb`] crate, on the RocksDB that it bundles.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let mut options = rocksdb::Options::default();
//! options.create_if_missing(true);
//! elh::set_filter(&mut options, "elh")?;
//! elh::set_memtable(&mut options)?;
//!
//! let db = rocksdb::DB::open(&options, folder.path())?;
//! db.put(b"key", b"value")?;
//! db.flush()?;
//! assert_eq!(db.get(b"missing")?, None);
//! # Ok(())
//! # }
//! ```
//!
//! `DB::open_cf` gives each named column family default options, and so no filter.
//! Open them with [`column_families`] instead.
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

use std::ffi::{c_char, c_int, CStr, CString};
use std::fmt;

use librocksdb_sys::rocksdb_options_t;
use rocksdb::{AsRawPtr, ColumnFamilyDescriptor, Options};

#[repr(C)]
struct Message([u8; 256]);

// As in include/elh/rocksdb.h.
extern "C" {
    fn elh_rocksdb_set_filter(
        options: *mut rocksdb_options_t,
        policy: *const c_char,
        error: *mut Message,
    ) -> c_int;
    fn elh_rocksdb_set_memtable(options: *mut rocksdb_options_t, error: *mut Message) -> c_int;
    fn elh_rocksdb_uses_filter(options: *const rocksdb_options_t) -> bool;
    fn elh_rocksdb_uses_memtable(options: *const rocksdb_options_t) -> bool;
    fn elh_rocksdb_get_counters() -> Counters;
}

/// Why the options could not be changed. They are then as they were.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

fn checked(call: impl FnOnce(&mut Message) -> c_int) -> Result<(), Error> {
    let mut message = Message([0; 256]);
    if call(&mut message) == 0 {
        return Ok(());
    }
    let text = CStr::from_bytes_until_nul(&message.0).unwrap_or_default();
    Err(Error(text.to_string_lossy().into_owned()))
}

/// Gives the options elh's filter, and keeps their block cache and other table options.
///
/// `policy` is `"elh"`, `"elh:8"` for 8 bits a key, or a full option string such as
/// `"{id=elh;layout=line}"`. A later `set_block_based_table_factory` or
/// `optimize_for_point_lookup` discards the filter, so call this after them.
///
/// # Errors
/// If `policy` is mistaken, or the tables are not block-based.
pub fn set_filter(options: &mut Options, policy: &str) -> Result<(), Error> {
    let policy =
        CString::new(policy).map_err(|_| Error("elh: the policy has a zero byte".into()))?;
    // SAFETY: the options are borrowed exclusively, and no pointer outlives the call.
    checked(|error| unsafe { elh_rocksdb_set_filter(options.as_raw_ptr(), policy.as_ptr(), error) })
}

/// Gives the options elh's hash-indexed memtable.
///
/// # Errors
/// If the program is linked with another RocksDB than elh was compiled for.
pub fn set_memtable(options: &mut Options) -> Result<(), Error> {
    // SAFETY: the options are borrowed exclusively, and no pointer outlives the call.
    checked(|error| unsafe { elh_rocksdb_set_memtable(options.as_raw_ptr(), error) })
}

/// Describes the default column family and these named ones, all with `options`, for
/// `DB::open_cf_descriptors`.
pub fn column_families<I>(options: &Options, names: I) -> Vec<ColumnFamilyDescriptor>
where
    I: IntoIterator,
    I::Item: Into<String>,
{
    let mut names: Vec<String> = names.into_iter().map(Into::into).collect();
    let default = rocksdb::DEFAULT_COLUMN_FAMILY_NAME;
    if !names.iter().any(|name| name == default) {
        names.push(default.into());
    }
    names
        .into_iter()
        .map(|name| ColumnFamilyDescriptor::new(name, options.clone()))
        .collect()
}

/// Whether files written under these options get elh filters.
pub fn uses_filter(options: &Options) -> bool {
    // SAFETY: the call only reads the options.
    unsafe { elh_rocksdb_uses_filter(options.as_raw_ptr()) }
}

/// Whether these options have elh's memtable.
pub fn uses_memtable(options: &Options) -> bool {
    // SAFETY: the call only reads the options.
    unsafe { elh_rocksdb_uses_memtable(options.as_raw_ptr()) }
}

/// Totals over all of the process's databases. Other threads report their probes a few
/// hundred at a time.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counters {
    /// Keys looked up in elh filters.
    pub probes: u64,
    /// Keys stopped by the whole-key bits alone.
    pub guard_rejections: u64,
    /// Filter blocks built to hash only some words of each key.
    pub learned_blocks: u64,
    /// Filter blocks built on the whole key, without being told to.
    pub fallbacks: u64,
    /// Column families that near misses moved to the whole key.
    pub near_miss_alarms: u64,
    /// Filter blocks that were opened, and not understood.
    pub unreadable_blocks: u64,
}

/// Reads the counters.
pub fn counters() -> Counters {
    // SAFETY: the call takes nothing, and is thread-safe.
    unsafe { elh_rocksdb_get_counters() }
}
