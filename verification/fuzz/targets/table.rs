#![no_main]

use eev_io::Table;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (path, names) = ("fuzz".as_ref(), ["nu".to_string(), "U".to_string()]);
    for table in [Table::parse(bytes, path), Table::parse_for(bytes, path, &names, &[])].into_iter().flatten()
    {
        assert_eq!(table.values.len(), table.variables.len() * table.weights.len());
    }
});
