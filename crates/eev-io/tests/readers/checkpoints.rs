use std::io::Cursor;

use eev_io::checkpoint::{self, Reader};
use eev_io::{CsvLog, IoError, Mark, Rows};

use crate::mutations;

fn record(index: usize) -> Vec<f64> {
    vec![index as f64, -0.0, 1e-310, f64::MAX]
}

fn read(bytes: &[u8]) -> Result<(String, Vec<[f64; 4]>), IoError> {
    let (header, mut reader) = Reader::open(Cursor::new(bytes), "checkpoint".as_ref())?;
    let mut records = vec![[0.0; 4]; 3];
    records.iter_mut().enumerate().rev().try_for_each(|(index, values)| reader.record(index, values))?;
    Ok((header, records))
}

#[test]
fn a_checkpoint_round_trips_and_any_change_to_it_is_found() {
    let mut bytes = Vec::new();
    checkpoint::write(&mut bytes, &"header", [3, 4], record).unwrap();
    let (header, records) = read(&bytes).unwrap();
    assert!(
        header == "header" && records.iter().enumerate().all(|(index, values)| values[..] == record(index))
    );
    for changed in mutations(&bytes, 20_000).filter(|changed| *changed != bytes) {
        assert!(read(&changed).unwrap_err().to_string().contains("damaged"));
    }
}

#[test]
fn a_log_goes_back_to_its_mark_and_notices_an_edit() {
    let (folder, mut rows) = (tempfile::tempdir().unwrap(), Rows::default());
    let path = folder.path().join("log.csv");
    rows.numbers([1.0, 0.5]).end();
    let mut log = CsvLog::open(&path, Mark::default()).unwrap();
    log.append(&rows).unwrap();
    let mark = log.mark().unwrap();
    log.append(&rows).unwrap();

    mark.verify(&path).unwrap();
    CsvLog::open(&path, mark).unwrap().append(&rows).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "1,0.5\n1,0.5\n");
    std::fs::write(&path, "1,0.6\n1,0.5\n").unwrap();
    assert!(mark.verify(&path).is_err());
}
