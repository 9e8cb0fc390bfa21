//! The columns that each kind of table may have, and their spellings.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use csv::StringRecord;

use super::Context;
use crate::api::json::ReadError;
use crate::api::table::plain;
use crate::api::{nearest, pb, quoted};

/// A column's documented name, then its other spellings.
type Column = &'static [&'static str];

/// Columns that share a prefix: its documented form, then its other spellings.
type Group = (&'static [&'static str], &'static [Column]);

const ORDER: Column = &["order", "shipment", "order id", "order no", "order number", "shipment id"];
const VEHICLE: Column = &["vehicle", "vehicle id", "van", "truck"];
const PLACE: &[Column] = &[&["latitude", "lat"], &["longitude", "lng", "lon", "long"], &["place id"], &["tag"]];
const STOP: &[Column] = &[
    &["address"],
    &["earliest", "window start", "time window start", "window from"],
    &["latest", "window end", "time window end", "window to", "deadline"],
    &["service minutes", "service min", "duration minutes", "duration min", "minutes"],
    &["service seconds", "duration seconds", "seconds"],
    &["service", "service time", "duration"],
];

const ORDERS: &[Group] = &[
    (&[""], &[ORDER, &["action"], &["name", "customer"], &["kind"], &["date", "delivery date"], &["penalty"]]),
    (&[""], &[&["days"]]),
    (&["", "allowed "], &[&["vehicles", "vehicle"]]),
    (&["", "delivery "], PLACE),
    (&["", "delivery "], STOP),
    (&["pickup "], PLACE),
    (&["pickup "], STOP),
];

const VISITS: &[Group] = &[
    (&[""], &[ORDER, VEHICLE, &["kind"], &["status", "outcome"], &["date"], &["retry after"], &["event id"]]),
    (&[""], &[&["completed at", "completed", "delivered at", "time", "end time"], &["started at", "start time"]]),
];

const FLEET: &[Group] = &[
    (&[""], &[VEHICLE, &["name", "driver"], &["date"], &["new day"], &["shift start"], &["shift end"]]),
    (&[""], &[&["days"], &["action"], &["fixed cost"], &["cost per km"], &["cost per hour"]]),
    (&["break "], &[&["earliest"], &["latest"], &["minutes", "min"]]),
    (&["", "start ", "depot "], PLACE),
    (&["end "], PLACE),
];

/// What a table lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Orders,
    Visits,
    Fleet,
}

impl Subject {
    /// The kind of table that this row would be the header of, and how many of its columns are known.
    pub fn of(record: &StringRecord) -> Option<(Self, usize)> {
        let headings: Vec<String> = record.iter().map(plain).collect();
        let [orders, visits, fleet] = [Self::Orders, Self::Visits, Self::Fleet].map(|subject| {
            let spellings = subject.spellings();
            headings.iter().filter_map(|heading| spellings.get(heading).cloned()).collect::<BTreeSet<String>>()
        });
        let has_place = ["latitude", "longitude", "place id", "tag"].iter().any(|name| orders.contains(*name));
        // Beside a place, a bare "time" may be when an order is wanted; taking it as done would lose the order.
        let says_done = headings.iter().any(|heading| heading.starts_with("completed") || heading == "deliveredat");
        if ["order", "vehicle", "completed at"].iter().all(|name| visits.contains(*name)) && (says_done || !has_place) {
            Some((Self::Visits, visits.len()))
        } else if orders.contains("order") {
            (has_place || orders.contains("action")).then_some((Self::Orders, orders.len()))
        } else {
            let capacities = headings.iter().filter(|heading| heading.starts_with("capacity")).count();
            let known = fleet.len() + capacities;
            (fleet.contains("vehicle") && known > 1).then_some((Self::Fleet, known))
        }
    }

    /// Each plain spelling, with its column's documented name.
    fn spellings(self) -> &'static BTreeMap<String, String> {
        static ALL: LazyLock<[BTreeMap<String, String>; 3]> = LazyLock::new(|| [ORDERS, VISITS, FLEET].map(spell_out));
        &ALL[self as usize]
    }
}

fn spell_out(groups: &[Group]) -> BTreeMap<String, String> {
    let mut spellings = BTreeMap::new();
    for (prefixes, columns) in groups {
        for column in *columns {
            for spelling in prefixes.iter().flat_map(|prefix| column.iter().map(move |name| [prefix, *name])) {
                spellings.insert(plain(&spelling.concat()), [prefixes[0], column[0]].concat());
            }
        }
    }
    spellings
}

/// Where each known column stands.
pub struct Header {
    pub subject: Subject,
    /// Positions of the columns of loads or capacities, by load type.
    pub loads: BTreeMap<String, usize>,
    pub warnings: Vec<String>,
    headings: StringRecord,
    positions: BTreeMap<String, usize>,
}

impl Header {
    pub fn new(subject: Subject, line: usize, headings: &StringRecord, context: Context) -> Result<Self, ReadError> {
        let (spellings, load_types) = (subject.spellings(), context.day.map(load_types).unwrap_or_default());
        let refuse = |heading: &str, cause: String| ReadError { line, field: heading.to_owned(), cause };
        let (mut positions, mut loads, mut unknown) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for (position, heading) in headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
            let earlier = if let Some(name) = spellings.get(&plain(heading)) {
                positions.insert(name.clone(), position)
            } else if let Some(load_type) = load_type(subject, heading, &load_types) {
                loads.insert(load_type.map_err(|cause| refuse(heading, cause))?, position)
            } else {
                unknown.push(heading);
                None
            };
            if let Some(earlier) = earlier {
                return Err(refuse(heading, format!("means the same as the column {}", quoted(&headings[earlier]))));
            }
        }
        // Exports are full of columns that do not concern us, but a misspelt "latest" would drop every deadline.
        for heading in &unknown {
            let unused = spellings.iter().filter(|(key, name)| key.len() > 5 && !positions.contains_key(*name));
            if let Some((spelling, 1)) = nearest(&plain(heading), unused.clone().map(|(key, _)| key.as_str()))
                && let Some((_, name)) = unused.clone().find(|(key, _)| *key == spelling)
            {
                return Err(refuse(heading, format!("unknown column; did you mean {name:?}? If not, rename it")));
            }
        }
        let mut warnings = Vec::new();
        if !unknown.is_empty() {
            let listed: Vec<String> = unknown.iter().take(20).map(|heading| quoted(heading)).collect();
            warnings.push(format!("line {line}: these columns are not read: {}", listed.join(", ")));
        }
        if subject == Subject::Orders {
            let unlimited = loads.keys().filter(|load_type| !load_types.contains(load_type.as_str())).take(20);
            warnings
                .extend(unlimited.map(|name| format!("line {line}: no vehicle has a capacity for {}", quoted(name))));
        }
        Ok(Self { subject, loads, warnings, headings: headings.clone(), positions })
    }

    pub fn width(&self) -> usize {
        self.headings.len()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// As the file spells it.
    pub fn heading(&self, position: usize) -> &str {
        self.headings.get(position).unwrap_or_default()
    }
}

fn load_types(day: &pb::ShipmentModel) -> BTreeSet<&str> {
    day.vehicles.iter().flat_map(|vehicle| vehicle.load_limits.keys()).collect()
}

/// The load type that a heading such as `Load (kg)`, `capacity` or `pallets` names, spelt as the day spells it.
fn load_type(subject: Subject, heading: &str, known: &BTreeSet<&str>) -> Option<Result<String, String>> {
    let prefix = match subject {
        Subject::Orders => "load",
        Subject::Fleet => "capacity",
        Subject::Visits => return None,
    };
    let find = |given: &str| known.iter().find(|name| plain(name) == given).map(|name| (*name).to_owned());
    let whole = plain(heading);
    let rest = whole.strip_prefix(prefix);
    if let Some(name) = find(&whole).or_else(|| find(rest?)) {
        return Some(Ok(name));
    }
    let first_word = heading.split(|letter: char| !letter.is_alphanumeric()).next()?;
    match (rest?, known.first()) {
        ("", None) => Some(Ok("load".to_owned())),
        ("", Some(only)) if known.len() == 1 => Some(Ok((*only).to_owned())),
        ("", Some(first)) => Some(Err(format!("the day has several load types; name one, as in \"{prefix} {first}\""))),
        // "Loading bay" is no load.
        (rest, _) => first_word.eq_ignore_ascii_case(prefix).then(|| Ok(rest.to_owned())),
    }
}
