//! What each heading of a table means.

use std::collections::{BTreeMap, BTreeSet};

use csv::StringRecord;

use super::units::{Measure, Quantity, Unit};
use super::words::{Subject, Tier, Word};
use super::{ColumnReading, Context};
use crate::api::json::ReadError;
use crate::api::table::plain;
use crate::api::{nearest, quoted};

/// What the config calls a column that is passed over on purpose.
const IGNORED: &str = "ignore";
const MOST_LISTED: usize = 50;
const TIME_UNITS: [(&str, f64); 3] =
    [("minutes|minute|mins|min|분", 60.0), ("seconds|secs|sec|초", 1.0), ("hours|hrs", 3600.0)];

#[derive(Clone, Debug)]
pub struct Column {
    pub position: usize,
    pub rank: (Tier, usize),
    /// What its heading has in brackets, or as a unit of time at its end, in plain spelling.
    pub remark: String,
    /// Of a column of loads: the unit of its heading, and that of its load type.
    pub quantity: Quantity,
    pub type_unit: Option<Unit>,
}

impl Column {
    /// The seconds in the unit of time that its heading names.
    pub fn unit_s(&self) -> Option<f64> {
        let short = [("m", 60.0), ("s", 1.0), ("h", 3600.0)];
        TIME_UNITS
            .iter()
            .chain(&short)
            .find(|(words, _)| words.split('|').any(|word| word == self.remark))
            .map(|own| own.1)
    }
}

pub struct Header {
    pub subject: Subject,
    pub headings: StringRecord,
    /// By documented name.
    pub columns: foldhash::HashMap<String, Column>,
    /// The columns of loads or capacities, by load type.
    pub loads: BTreeMap<String, Column>,
    pub readings: Vec<ColumnReading>,
    pub warnings: Vec<String>,
}

/// Whether a text is a heading of some table, or one that the config names.
pub fn is_heading(text: &str, columns: &BTreeMap<String, String>) -> bool {
    let key = plain(text);
    key.chars().count() > 1
        && (Subject::ALL.iter().any(|own| own.words().contains_key(&key))
            || columns.keys().any(|own| plain(own) == key))
}

/// Whether the config may give a heading this meaning.
pub fn is_meaning(text: &str) -> bool {
    let is_load = ["load", "capacity"].iter().any(|prefix| plain(text).starts_with(prefix))
        || Quantity::parse(text, false).is_some();
    plain(text) == IGNORED || is_load || Subject::ALL.iter().any(|&subject| word(subject, text).is_some())
}

/// The heading that the config puts in its place.
fn configured<'a>(heading: &str, context: Context<'a>) -> Option<&'a str> {
    let key = plain(heading);
    let is_it = |own: &str| own == heading || (!key.is_empty() && plain(own) == key);
    context.columns?.iter().find(|(own, _)| is_it(own)).map(|(_, meaning)| meaning.as_str())
}

/// Also gives the heading's remark.
fn word(subject: Subject, heading: &str) -> Option<(Word, String)> {
    let (words, whole) = (subject.words(), plain(heading));
    if let Some(word) = words.get(&whole) {
        return Some((word.clone(), String::new()));
    }
    let bracketed =
        heading.split_once(['(', '[', '（']).and_then(|(stem, remark)| Some((words.get(&plain(stem))?, plain(remark))));
    let (word, remark) = bracketed.or_else(|| {
        let mut units = TIME_UNITS.iter().flat_map(|(units, _)| units.split('|'));
        let timed = |unit: &str| Some((words.get(whole.strip_suffix(unit)?)?, unit.to_owned()));
        units.find_map(timed).filter(|(word, _)| word.column.ends_with("service"))
    })?;
    Some((Word { rank: (word.rank.0.max(Tier::Usual), word.rank.1), ..word.clone() }, remark))
}

/// The kind of table that this row would be the header of, and how many of its columns are known.
pub fn subject_of(record: &StringRecord, context: Context) -> Option<(Subject, usize)> {
    let headings: Vec<&str> = record
        .iter()
        .filter(|own| (1..200).contains(&own.len()))
        .take(1000)
        .map(|own| configured(own, context).unwrap_or(own))
        .collect();
    let [fleet, google_fleet, orders, google_orders, _, visits] = Subject::ALL.map(|subject| {
        let mut words: Vec<_> = headings
            .iter()
            .filter_map(|heading| word(subject, heading))
            .map(|(word, _)| (word.column, word.rank.0))
            .collect();
        words.sort_by_key(|&(_, tier)| std::cmp::Reverse(tier));
        BTreeMap::from_iter(words)
    });
    let has = |columns: &BTreeMap<String, Tier>, names: &str| names.split('|').any(|name| columns.contains_key(name));
    let surely_has =
        |columns: &BTreeMap<String, Tier>, name: &str| columns.get(name).is_some_and(|&tier| tier < Tier::Vague);
    let has_place = has(&orders, "latitude|longitude|coordinates|place id|tag");
    // Beside a place, a bare "time" may be when an order is wanted; taking it as done would lose the order.
    let is_completion =
        |heading: &&str| word(Subject::Visits, heading).is_some_and(|(own, _)| own.column == "completed at");
    let says_done =
        headings.iter().copied().filter(is_completion).any(|own| !["time", "endtime"].contains(&&*plain(own)));
    let capacities = headings
        .iter()
        .map(|own| plain(own))
        .filter(|own| ["capacity", "max", "payload", "적재"].iter().any(|word| own.contains(word)))
        .count();
    let is_surely_fleet = capacities > 0
        || has(&fleet, "new day|fixed cost|cost per km|cost per hour|shift|break minutes")
        || (fleet.get("shift start") == Some(&Tier::Documented));
    let has_stops = has(&orders, "earliest|latest|time window|service|service minutes|phone|address")
        && !has(&fleet, "shift start");
    let has_label = has(&orders, "order|name");
    let subject = if has(&google_orders, "pickupArrivalWaypoint|deliveryArrivalWaypoint") {
        (Subject::GoogleOrders, google_orders.len())
    } else if has(&google_fleet, "startWaypoint|endWaypoint") {
        (Subject::GoogleFleet, google_fleet.len())
    } else if has(&visits, "vehicle")
        && has(&visits, "completed at")
        && (says_done && has(&visits, "order") || !has_place && surely_has(&visits, "order"))
    {
        if has_place { (Subject::Progress, visits.len().max(orders.len())) } else { (Subject::Visits, visits.len()) }
    } else if surely_has(&orders, "order") {
        (has_place || has(&orders, "action|status|address")).then_some((Subject::Orders, orders.len()))?
    } else if (has(&fleet, "vehicle|name") && is_surely_fleet)
        || (surely_has(&fleet, "vehicle") && !(has_label && has_stops))
    {
        Some((Subject::Fleet, fleet.len() + capacities)).filter(|own| own.1 > 1)?
    } else {
        ((has_label && has_place) || (context.locate.is_some() && has(&orders, "address")))
            .then_some((Subject::Orders, orders.len()))?
    };
    Some(subject)
}

impl Header {
    /// `fits` says whether the cells at a position suit a column that is only vaguely or unusually named.
    pub fn new(
        subject: Subject,
        line: usize,
        headings: StringRecord,
        context: Context,
        fits: impl Fn(&str, usize) -> bool,
    ) -> Result<Self, ReadError> {
        let refuse = |position: usize, cause: String| ReadError { line, field: headings[position].to_owned(), cause };
        let (mut columns, mut loads, mut ignored) = (BTreeMap::new(), BTreeMap::new(), BTreeSet::new());
        for (position, given) in headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
            let (own, heading) = (configured(given, context), configured(given, context).unwrap_or(given));
            let mut column = Column {
                position,
                rank: (Tier::Documented, 0),
                remark: String::new(),
                quantity: Quantity::default(),
                type_unit: None,
            };
            let (list, name) = if own.is_some_and(|own| plain(own) == IGNORED) {
                ignored.insert(position);
                continue;
            } else if let Some((word, remark)) = word(subject, heading)
                .filter(|(word, _)| own.is_some() || word.rank.0 == Tier::Documented || fits(&word.column, position))
            {
                (column.rank, column.remark) = (word.rank, remark);
                (&mut columns, word.column)
            } else if let Some(load_type) = load_type(subject, heading, context.load_types, &mut column) {
                (&mut loads, load_type.map_err(|cause| refuse(position, cause))?)
            } else {
                continue;
            };
            column.rank = own.map_or(column.rank, |_| (Tier::Configured, 0));
            match list.get::<String>(&name).map(|other: &Column| (other.position, other.rank)) {
                Some((other, rank)) if rank.0 == column.rank.0 && rank.0 <= Tier::Documented => {
                    return Err(refuse(position, format!("means the same as the column {}", quoted(&headings[other]))));
                }
                Some((_, rank)) if rank <= column.rank => {}
                _ => drop(list.insert(name, column)),
            }
        }
        let label = if subject == Subject::Fleet { "vehicle" } else { "order" };
        if let Some(name) = columns.get("name").filter(|_| !columns.contains_key(label)) {
            columns.insert(label.into(), Column { rank: (Tier::Vague, 0), ..name.clone() });
        }
        let mut header = Self {
            subject,
            headings: headings.clone(),
            columns: columns.into_iter().collect(),
            loads,
            readings: Vec::new(),
            warnings: Vec::new(),
        };
        header.account(line, context, &ignored).map_err(|(position, cause)| refuse(position, cause))?;
        Ok(header)
    }

    /// Notes how each column is read. Fails with the position of a heading that is most likely misspelt.
    fn account(&mut self, line: usize, context: Context, ignored: &BTreeSet<usize>) -> Result<(), (usize, String)> {
        let prefix = if self.subject == Subject::Fleet { "capacity" } else { "load" };
        let loads = self.loads.iter().map(|(name, column)| (format!("{prefix} {name}"), column));
        let mut meanings: Vec<_> =
            self.columns.iter().map(|(name, column)| (name.clone(), column)).chain(loads).collect();
        meanings.sort_by_key(|(name, column)| (column.position, name == "name"));
        let mut unread = Vec::new();
        for (position, heading) in self.headings.iter().enumerate().filter(|(_, heading)| !heading.is_empty()) {
            let meaning = meanings.iter().find(|(_, column)| column.position == position);
            self.readings
                .push(ColumnReading { heading: heading.into(), meaning: meaning.map(|(name, _)| name.clone()) });
            match meaning {
                Some((name, column)) if column.rank.0 == Tier::Vague => {
                    self.warnings.push(format!("line {line}: the column {} is taken as {name}", quoted(heading)))
                }
                None if !ignored.contains(&position) => unread.push(position),
                _ => {}
            }
        }
        // Exports are full of columns that do not concern us, but a misspelt "latest" would drop every deadline.
        let is_unused = |(key, word): &(&String, &Word)| {
            key.len() > 5
                && word.rank.0 == Tier::Documented
                && !self.columns.contains_key(&word.column)
                && word.column != "status"
        };
        let unused: BTreeMap<_, _> =
            self.subject.words().iter().filter(is_unused).map(|(key, word)| (key.as_str(), &word.column)).collect();
        for &position in unread.iter().take(1000).filter(|&&own| word(self.subject, &self.headings[own]).is_none()) {
            if let Some((spelling, 1)) = nearest(&plain(&self.headings[position]), unused.keys().copied()) {
                return Err((
                    position,
                    format!(
                        "unknown column; did you mean {:?}? If not, rename it, or ignore it in [columns]",
                        unused[spelling]
                    ),
                ));
            }
        }
        if !unread.is_empty() {
            let mut listed: Vec<String> =
                unread.iter().take(MOST_LISTED).map(|&own| quoted(&self.headings[own])).collect();
            listed.extend((unread.len() > MOST_LISTED).then(|| format!("and {} more", unread.len() - MOST_LISTED)));
            self.warnings.push(format!("line {line}: these columns are not read: {}", listed.join(", ")));
        }
        let has_fleet = context.day.is_some() || !context.load_types.is_empty();
        if self.subject != Subject::Fleet && has_fleet {
            let unlimited =
                self.loads.keys().filter(|load_type| !context.load_types.contains(load_type)).take(MOST_LISTED);
            self.warnings
                .extend(unlimited.map(|name| format!("line {line}: no vehicle has a capacity for {}", quoted(name))));
        }
        Ok(())
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.columns.get(name).map(|column| column.position)
    }
}

/// The load type that a heading such as `Load (kg)`, `capacity`, `pallets` or `Weight (t)` names, spelt as the depot's
/// vehicles spell it. Fills in the column's units and rank.
fn load_type(subject: Subject, heading: &str, known: &[String], column: &mut Column) -> Option<Result<String, String>> {
    let prefix = match subject {
        Subject::Orders | Subject::Progress => "load",
        Subject::Fleet => "capacity",
        _ => return None,
    };
    let (whole, quantity) = (plain(heading), Quantity::parse(heading, false));
    let first_word = heading.split(|letter: char| !letter.is_alphanumeric()).next()?;
    // "Loading bay" is no load.
    let own_name = whole.strip_prefix(prefix).filter(|rest| rest.is_empty() || first_word.eq_ignore_ascii_case(prefix));
    let by_name = known
        .iter()
        .find(|name| plain(name) == whole)
        .or_else(|| known.iter().find(|name| Some(&*plain(name)) == whole.strip_prefix(prefix)));
    column.quantity = quantity.unwrap_or_default();
    let measure_of = |name: &String| Quantity::parse(name, true).and_then(|own| own.measure);
    let mut alike =
        known.iter().filter(|name| measure_of(name).is_some() && measure_of(name) == column.quantity.measure);
    let by_measure = alike.next().filter(|_| alike.next().is_none());
    if by_name.is_none() && own_name.is_none() {
        let is_gross = whole.contains("gross") || !whole.contains("net");
        column.rank = (Tier::Usual, usize::from(!is_gross) + usize::from(column.quantity.unit.is_none()));
    }
    let name = match (by_name.or(by_measure), own_name, quantity, known) {
        (Some(name), ..) => name.clone(),
        (_, _, Some(Quantity { measure: None, .. }), [only]) => only.clone(),
        (_, Some(""), _, [first, ..]) => {
            return Some(Err(format!("the day has several load types; name one, as in \"{prefix} {first}\"")));
        }
        (_, Some(""), ..) | (_, None, Some(Quantity { measure: None, .. }), []) => "load".to_owned(),
        // A bare capacity is in whatever the orders count.
        (_, _, Some(Quantity { measure: Some(measure), .. }), [only])
            if only == "load" && subject != Subject::Fleet =>
        {
            column.rank = (Tier::Vague, measure as usize);
            only.clone()
        }
        (_, Some(rest), ..) => rest.to_owned(),
        (_, _, Some(own), _)
            if subject == Subject::Fleet || (known.is_empty() && own.measure < Some(Measure::Boxes)) =>
        {
            own.name?.to_owned()
        }
        _ => return None,
    };
    column.type_unit = Quantity::parse(&name, true).and_then(|own| own.unit);
    if column.quantity.measure.is_some() && column.quantity.unit.is_some() != column.type_unit.is_some() {
        column.rank.0 = if column.rank.0 == Tier::Usual { Tier::Vague } else { column.rank.0 };
    }
    Some(Ok(name))
}
