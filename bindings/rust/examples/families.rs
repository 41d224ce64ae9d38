//! Opens a database with two named column families under elh, and looks for keys
//! that it doesn't have: `cargo run --example families -- DB_DIR`.

use rocksdb::{Options, DB};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: families DB_DIR")?;
    let mut options = Options::default();
    options.create_if_missing(true);
    options.create_missing_column_families(true);
    elh::set_filter(&mut options, "elh")?;
    elh::set_memtable(&mut options)?;
    let families = elh::column_families(&options, ["users", "orders"]);
    let db = DB::open_cf_descriptors(&options, path, families)?;

    let users = db.cf_handle("users").ok_or("no such column family")?;
    for id in (0..20_000).step_by(2) {
        db.put_cf(&users, format!("user:{id:05}"), "name")?;
    }
    db.flush_cf(&users)?;
    let mut found = 0;
    for id in 0..20_000 {
        found += usize::from(db.get_cf(&users, format!("user:{id:05}"))?.is_some());
    }
    println!(
        "found {found} users, in {} filter probes",
        elh::counters().probes
    );
    Ok(())
}
