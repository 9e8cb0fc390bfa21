//! Tiny maps that the tests write.

mod addresses;
mod roads;

use super::Map;
use crate::roads::Settings;
use crate::roads::map_file::{self, MapFile};

const STREET: &str = "highway=residential";

fn load(bytes: &[u8], settings: &str) -> Result<Map, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Map::load(file.path(), &toml::from_str::<Settings>(settings).unwrap())
}

#[test]
fn a_damaged_file_is_refused_with_the_cause_or_read_and_never_panics() {
    let turn = [("from", 1, 1), ("via", 0, 21), ("to", 1, 2), ("unknown", 7, 1)];
    let file =
        MapFile::default().way(&[11, 21], STREET).way(&[21, 22, 11], STREET).house(1.0, 1.0, "A Road", "1-3", "");
    let bytes = file.relation(&turn, "type=restriction|restriction=no_left_turn").bytes();
    assert!(load(&bytes, "").is_ok());
    assert_eq!(load(b"<?xml version='1.0'?><osm/>", "").unwrap_err(), "this is no OpenStreetMap file in PBF format");
    assert_eq!(load(&bytes[..bytes.len() - 1], "").unwrap_err(), "it is cut off");
    assert!(load(&MapFile::default().bytes(), "").unwrap_err().starts_with("it has no roads"));
    let newer = bytes.iter().map(|&byte| if byte == b'V' { b'W' } else { byte }).collect::<Vec<_>>();
    assert!(load(&newer, "").unwrap_err().starts_with("it needs the feature \"OsmSchema-W0.6\""));
    for position in 0..bytes.len() {
        assert!(load(&bytes[..position], "").is_err());
        for bit in [0, 2, 7] {
            let mut damaged = bytes.clone();
            damaged[position] ^= 1 << bit;
            if let Ok(map) = load(&damaged, "") {
                map.draw(Default::default(), [map.any_point(); 2]);
                map.locate("1 A Road");
            }
        }
    }
}
