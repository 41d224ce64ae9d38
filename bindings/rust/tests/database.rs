use rocksdb::statistics::Ticker;
use rocksdb::{BlockBasedOptions, Cache, Options, PlainTableFactoryOptions, DB};
use std::path::Path;

const KEYS: u32 = 50_000;

fn key(number: u32) -> String {
    format!("key:{number:08}")
}

fn base() -> Options {
    let mut options = Options::default();
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    options.enable_statistics();
    options
}

fn with_elh() -> Options {
    let mut options = base();
    elh::set_filter(&mut options, "elh").unwrap();
    elh::set_memtable(&mut options).unwrap();
    options
}

// Even numbers are stored, and odd ones are missing.
fn fill(db: &DB, family: &str) {
    let family = db.cf_handle(family).unwrap();
    for number in 0..KEYS {
        db.put_cf(&family, key(2 * number), number.to_le_bytes())
            .unwrap();
    }
    assert!(db.get_cf(&family, key(2)).unwrap().is_some());
    db.flush_cf(&family).unwrap();
}

fn check(db: &DB, family: &str) {
    let family = db.cf_handle(family).unwrap();
    for number in 0..KEYS {
        let value = db.get_cf(&family, key(2 * number)).unwrap();
        assert_eq!(value.unwrap(), number.to_le_bytes());
        assert_eq!(db.get_cf(&family, key(2 * number + 1)).unwrap(), None);
    }
}

fn open(options: &Options, path: &Path, names: &[&str]) -> DB {
    let families = elh::column_families(options, names.iter().copied());
    DB::open_cf_descriptors(options, path, families).unwrap()
}

fn wasted_reads(options: &Options) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    let db = open(options, folder.path(), &[]);
    fill(&db, "default");
    check(&db, "default");
    assert!(options.get_ticker_count(Ticker::BloomFilterUseful) > 0);
    options.get_ticker_count(Ticker::BloomFilterFullPositive)
        - options.get_ticker_count(Ticker::BloomFilterFullTruePositive)
}

#[test]
fn filter_wastes_far_fewer_reads_than_bloom() {
    let mut table = BlockBasedOptions::default();
    table.set_bloom_filter(10.0, false);
    let mut bloom = base();
    bloom.set_block_based_table_factory(&table);
    assert!(5 * wasted_reads(&with_elh()) < wasted_reads(&bloom));
}

#[test]
fn named_and_later_column_families_get_both() {
    let folder = tempfile::tempdir().unwrap();
    let options = with_elh();
    let mut db = open(&options, folder.path(), &["named"]);
    db.create_cf("later", &options).unwrap();
    for family in ["default", "named", "later"] {
        fill(&db, family);
        let before = elh::counters().probes;
        let rejected = options.get_ticker_count(Ticker::BloomFilterUseful);
        check(&db, family);
        let rejected = options.get_ticker_count(Ticker::BloomFilterUseful) - rejected;
        assert!(rejected > u64::from(KEYS) * 995 / 1000, "{family}");
        assert!(elh::counters().probes >= before + rejected, "{family}");
    }
    let newest = std::fs::read_dir(folder.path())
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.to_string_lossy().contains("OPTIONS-"))
        .max()
        .unwrap();
    let text = std::fs::read_to_string(newest).unwrap();
    assert_eq!(text.matches("memtable_factory=elh").count(), 3);
}

#[test]
fn data_is_read_without_elh() {
    let folder = tempfile::tempdir().unwrap();
    fill(&open(&with_elh(), folder.path(), &["named"]), "named");
    let mut table = BlockBasedOptions::default();
    table.set_bloom_filter(10.0, false);
    let mut bloom = base();
    bloom.set_block_based_table_factory(&table);
    check(&open(&bloom, folder.path(), &["default", "named"]), "named");
}

#[test]
fn leaving_keeps_every_file_filtered() {
    let folder = tempfile::tempdir().unwrap();
    fill(&open(&with_elh(), folder.path(), &[]), "default");
    let mut leaving = base();
    elh::set_filter(&mut leaving, "{id=elh;layout=stock}").unwrap();
    let mut table = BlockBasedOptions::default();
    table.set_bloom_filter(10.0, false);
    let mut bloom = base();
    bloom.set_block_based_table_factory(&table);
    for options in [&leaving, &bloom] {
        let db = open(options, folder.path(), &[]);
        check(&db, "default");
        let rejected = options.get_ticker_count(Ticker::BloomFilterUseful);
        assert!(rejected > u64::from(KEYS) * 98 / 100);
        fill(&db, "default");
        db.compact_range(None::<&[u8]>, None::<&[u8]>);
    }
}

#[test]
fn block_cache_is_kept() {
    let cache = Cache::new_lru_cache(8 << 20);
    let mut table = BlockBasedOptions::default();
    table.set_block_cache(&cache);
    let mut options = base();
    options.set_block_based_table_factory(&table);
    elh::set_filter(&mut options, "{id=elh:8;layout=line}").unwrap();
    let folder = tempfile::tempdir().unwrap();
    let db = open(&options, folder.path(), &[]);
    fill(&db, "default");
    check(&db, "default");
    assert!(cache.get_usage() > 500_000);
}

#[test]
fn earlier_clones_are_left_alone() {
    let mut options = base();
    let clone = options.clone();
    elh::set_filter(&mut options, "elh").unwrap();
    elh::set_memtable(&mut options).unwrap();
    assert!(elh::uses_filter(&options) && elh::uses_memtable(&options));
    assert!(!elh::uses_filter(&clone) && !elh::uses_memtable(&clone));
}

#[test]
fn mistakes_are_named_and_change_nothing() {
    let mut options = base();
    for (policy, cause) in [
        ("{id=elh;layuot=band}", "layuot"),
        ("elh:many", "many"),
        ("bloomfilter:10", "bloomfilter"),
        ("elh\0", "zero byte"),
    ] {
        let error = elh::set_filter(&mut options, policy).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
        assert!(!elh::uses_filter(&options));
    }
    options.set_plain_table_factory(&PlainTableFactoryOptions {
        user_key_length: 0,
        bloom_bits_per_key: 10,
        hash_table_ratio: 0.75,
        index_sparseness: 16,
        huge_page_tlb_size: 0,
        encoding_type: rocksdb::KeyEncodingType::Plain,
        full_scan_mode: false,
        store_index_in_file: false,
    });
    let error = elh::set_filter(&mut options, "elh").unwrap_err();
    assert!(error.to_string().contains("block-based"), "{error}");
}
