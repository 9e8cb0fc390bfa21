//! A map's streets, houses and towns, by name.

use compact_str::CompactString;
use foldhash::{HashMap, HashSet};

use super::geometry;
use super::pbf::{At, Tags};
use super::words::{Name, Word, folded, is_typo_of, words};

/// By `place`: how far from its centre a house may lie, and whether it is a part of a town that goes by another name.
const PLACES: [(&str, f64, bool); 8] = [
    ("city", 15_000.0, false),
    ("town", 6_000.0, false),
    ("village", 2_500.0, true),
    ("borough", 5_000.0, true),
    ("suburb", 2_500.0, true),
    ("quarter", 1_500.0, true),
    ("neighbourhood", 1_000.0, true),
    ("hamlet", 1_000.0, true),
];
/// The side of a cell, in a map's units: about 550 m from south to north.
const CELL_SIDE: i32 = 50_000;
/// The widest `18-20` that is taken as a range. In some towns, `114-79` is one number.
const WIDEST_RANGE: u32 = 30;
const LEAST_LETTERS_FOR_A_TYPO: usize = 5;
pub const MOST_NAME_LETTERS: usize = 100;

#[derive(Default)]
pub struct Gazetteer {
    pub streets: Vec<Street>,
    /// By name as the map spells it, by [`Name::key`], and by [`Name::core`].
    by_name: HashMap<CompactString, usize>,
    pub by_key: HashMap<String, usize>,
    pub by_core: HashMap<String, Vec<usize>>,
    /// By length: each street's key, and its letters as they stand.
    spellings: HashMap<usize, Vec<(Vec<char>, usize)>>,
    /// Both by [`area_key`].
    pub towns: HashMap<String, Area>,
    pub postcodes: HashMap<String, Area>,
    /// Provinces and the like, which tell no door from another.
    pub regions: HashSet<String>,
}

#[derive(Default)]
pub struct Street {
    pub name: CompactString,
    pub key: String,
    pub qualifiers: Vec<&'static str>,
    pub houses: Vec<House>,
    /// Some places on its roadway.
    pub places: Vec<At>,
}

pub struct House {
    /// As [`house_number`] spells it.
    pub number: CompactString,
    /// It is one of several numbers that share an entry.
    pub is_shared: bool,
    pub at: At,
    pub postcode: CompactString,
    pub town: CompactString,
}

#[derive(Default)]
pub struct Area {
    /// Those with a house that names it.
    cells: HashSet<[i32; 2]>,
    /// Each with its entry of [`PLACES`].
    centres: Vec<(At, f64, bool)>,
}

pub fn cell(at: At) -> [i32; 2] {
    at.map(|units| units.div_euclid(CELL_SIDE))
}

/// A cell and the eight around it.
pub fn around([north, east]: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    (0..9).map(move |index| [north - 1 + index / 3, east - 1 + index % 3])
}

pub fn area_key(words: &[Word]) -> String {
    folded(&words.iter().map(|word| &*word.plain).collect::<String>())
}

/// Such as `34a`, `18-20` or `12/3`.
pub fn house_number(words: &[Word]) -> CompactString {
    let mut number = CompactString::default();
    for word in words {
        number.extend(word.joint.filter(|_| word.is_number() && !number.is_empty()));
        number += &word.plain;
    }
    number
}

impl Area {
    /// From 0, at its edge, to 1; nothing for a place outside it.
    pub fn nearness(&self, at: At, names_another_town: bool) -> Option<f64> {
        if around(cell(at)).any(|own| self.cells.contains(&own)) {
            return Some(1.0);
        }
        let centres = self.centres.iter().filter(|&&(_, _, is_district)| is_district || !names_another_town);
        let nearness = centres.map(|&(centre, reach_meters, _)| 1.0 - geometry::meters(centre, at) / reach_meters);
        nearness.reduce(f64::max).filter(|&own| own >= 0.0)
    }
}

impl Gazetteer {
    fn street(&mut self, name: &str) -> Option<&mut Street> {
        if let Some(&index) = self.by_name.get(name) {
            return self.streets.get_mut(index);
        }
        let words = Some(words(name)).filter(|words| !words.is_empty() && name.len() <= 3 * MOST_NAME_LETTERS)?;
        let Name { key, core, qualifiers } = Name::of(&words);
        // A bare `Street` is a mapper's slip, and would be found in every address.
        if core.is_empty() && qualifiers.len() < 2 {
            return None;
        }
        let index = *self.by_key.entry(key.clone()).or_insert(self.streets.len());
        for spelling in [key.chars().collect::<Vec<_>>(), words.iter().flat_map(|word| word.text.chars()).collect()] {
            self.spellings.entry(spelling.len()).or_default().push((spelling, index));
        }
        if index == self.streets.len() {
            self.by_core.entry(core).or_default().push(index);
            self.streets.push(Street { name: name.into(), key, qualifiers, ..Street::default() });
        }
        self.by_name.insert(name.into(), index);
        self.streets.get_mut(index)
    }

    /// A name in two languages is found by either.
    pub fn add_street(&mut self, names: &str, places: impl Iterator<Item = At> + Clone) {
        for name in names.split(" - ").flat_map(|own| own.split(" / ")).take(3) {
            self.street(name).into_iter().for_each(|street| street.places.extend(places.clone()));
        }
    }

    pub fn add_town(&mut self, tags: Tags, at: At) {
        if let Some(&(_, reach_meters, is_district)) = PLACES.iter().find(|own| own.0 == tags.get("place")) {
            for name in
                ["name", "name:en", "alt_name"].map(|key| tags.get(key)).into_iter().filter(|own| !own.is_empty())
            {
                self.towns.entry(area_key(&words(name))).or_default().centres.push((at, reach_meters, is_district));
            }
        }
    }

    pub fn add_house(&mut self, streets: &str, numbers: &str, tags: Tags, at: At) {
        let keys = |names: &'static [&str]| {
            names.iter().map(|key| tags.get(key)).filter(|own| !own.is_empty()).map(|own| area_key(&words(own)))
        };
        for key in keys(&["addr:city", "addr:suburb", "addr:district"]) {
            self.towns.entry(key).or_default().cells.insert(cell(at));
        }
        keys(&["addr:postcode"]).for_each(|key| _ = self.postcodes.entry(key).or_default().cells.insert(cell(at)));
        self.regions.extend(keys(&["addr:province", "addr:state"]));
        let mut all = Vec::new();
        for number in numbers.split([',', ';']).take(20).map(|own| house_number(&words(own))) {
            let ends =
                number.split_once('-').and_then(|(low, high)| low.parse::<u32>().ok().zip(high.parse::<u32>().ok()));
            if let Some((low, high)) = ends.filter(|&(low, high)| low < high && high - low <= WIDEST_RANGE) {
                let within = (low..=high).step_by(if (high - low).is_multiple_of(2) { 2 } else { 1 });
                all.extend(within.map(|own| (own.to_string().into(), true)));
            }
            all.push((number, false));
        }
        let [postcode, town] = ["addr:postcode", "addr:city"].map(|key| tags.get(key));
        let house = |(number, is_shared)| House { number, is_shared, at, postcode: postcode.into(), town: town.into() };
        for name in streets.split(" - ").flat_map(|own| own.split(" / ")).take(3) {
            self.street(name).into_iter().for_each(|street| street.houses.extend(all.iter().cloned().map(house)));
        }
    }

    /// The streets that are one slip of the finger from a spelling.
    pub fn mistyped_as(&self, spelling: Vec<char>) -> impl Iterator<Item = usize> {
        let lengths =
            (spelling.len().saturating_sub(1)..=spelling.len() + 1).filter(|&own| own >= LEAST_LETTERS_FOR_A_TYPO);
        let all = lengths.filter_map(|length| self.spellings.get(&length)).flatten();
        all.filter(move |(right, _)| is_typo_of(&spelling, right)).map(|&(_, street)| street)
    }
}
