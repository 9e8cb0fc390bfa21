//! Collects faults, and checks the kinds of value that recur: costs, times, durations and lists of names.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::hash::Hash;

use prost_types::{Duration, Timestamp};

use super::codes::{Code, SHIPMENT_MODEL_ERROR};
use super::{DEFAULT_MAX_ERRORS, Findings};
use crate::api::codec::refusal::quoted;
use crate::api::fault::Fault;
use crate::api::pb::optimize_tours_validation_error::FieldReference;
use crate::api::pb::optimize_tours_validation_error::field_reference::IndexOrKey;
use crate::api::{Message, json, pb, time};

pub const MAX_COST: f64 = 1e15;
/// The last second of the year 9999.
const LAST_S: i64 = 253_402_300_799;
pub const YEAR_S: i64 = 31_536_000;

/// A field's path, as a chain on the stack: nothing is allocated until there is a fault.
#[derive(Clone, Copy)]
pub struct At<'a> {
    parent: Option<&'a At<'a>>,
    name: &'static str,
    index: Option<usize>,
    key: Option<&'a str>,
}

impl<'a> At<'a> {
    /// The request and its model, which paths leave out.
    pub const ROOT: &'static At<'static> = &At { parent: None, name: "", index: None, key: None };

    pub fn field(&'a self, name: &'static str) -> Self {
        Self { parent: Some(self), name, index: None, key: None }
    }

    pub fn item(&'a self, name: &'static str, index: usize) -> Self {
        Self { index: Some(index), ..self.field(name) }
    }

    pub fn entry(&'a self, name: &'static str, key: &'a str) -> Self {
        Self { key: Some(key), ..self.field(name) }
    }

    pub fn items<T>(&'a self, name: &'static str, items: &'a [T]) -> impl Iterator<Item = (Self, &'a T)> {
        items.iter().enumerate().map(move |(index, item)| (self.item(name, index), item))
    }

    fn reference(&self) -> Option<FieldReference> {
        let steps = std::iter::successors(Some(self), |step| step.parent).filter(|step| step.parent.is_some());
        steps.fold(None, |inner, step| {
            let index = step.index.map(|index| IndexOrKey::Index(index as i32));
            Some(FieldReference {
                name: step.name.to_owned(),
                index_or_key: index.or_else(|| Some(IndexOrKey::Key(step.key?.to_owned()))),
                sub_field: inner.map(Box::new),
            })
        })
    }
}

/// An offending message, time or duration, as JSON spells it.
pub fn shown<M: Message>(message: &M) -> impl Display {
    fmt::from_fn(move |out| out.write_str(&json::write(message)))
}

/// An offending name.
pub fn named(name: &str) -> impl Display {
    fmt::from_fn(move |out| out.write_str(&quoted(name)))
}

/// An offending double, without hundreds of digits.
pub fn number(value: f64) -> impl Display {
    fmt::from_fn(move |out| if value.abs() < 1e16 { write!(out, "{value}") } else { write!(out, "{value:e}") })
}

pub struct Report {
    pub findings: Findings,
    max_faults: usize,
    /// Unset while the model's own is invalid, so that one mistake is not reported at every field.
    pub horizon_s: Option<(i64, i64)>,
    /// The model has objectives, which take the place of all costs.
    pub refuses_costs: bool,
}

impl Report {
    pub fn new(max_faults: usize) -> Self {
        Self { findings: Findings::default(), max_faults, horizon_s: None, refuses_costs: false }
    }

    /// For additions to a valid model.
    pub fn within(model: &pb::ShipmentModel) -> Self {
        Self { horizon_s: Some(time::horizon_s(model)), ..Self::new(DEFAULT_MAX_ERRORS) }
    }

    pub fn error(&mut self, code: Code, at: &At, value: impl Display) {
        push(&mut self.findings.errors, self.max_faults, code, at, &value);
    }

    pub fn warn(&mut self, code: Code, at: &At, value: impl Display) {
        push(&mut self.findings.warnings, self.max_faults, code, at, &value);
    }

    /// An error unless `holds`, which is returned.
    #[inline]
    pub fn require(&mut self, holds: bool, code: Code, at: &At, value: impl Display) -> bool {
        if !holds {
            self.error(code, at, value);
        }
        holds
    }

    pub fn cost(&mut self, code: Code, at: &At, cost: impl Into<Option<f64>>) {
        let Some(cost) = cost.into() else { return };
        if self.require((0.0..=MAX_COST).contains(&cost), code, at, number(cost)) {
            let costless = SHIPMENT_MODEL_ERROR.saying("a model with objectives cannot have costs of its own");
            self.require(cost == 0.0 || !self.refuses_costs, costless, at, cost);
        }
    }

    /// A soft limit and its cost come together. Each is given with the name of its field.
    pub fn soft_limit(
        &mut self,
        [invalid_cost, no_limit, no_cost]: [Code; 3],
        at: &At,
        (limit_field, has_limit): (&'static str, bool),
        (cost_field, cost): (&'static str, Option<f64>),
    ) {
        self.cost(invalid_cost, &at.field(cost_field), cost);
        match cost {
            Some(cost) if cost != 0.0 && !has_limit => self.error(no_limit, &at.field(cost_field), number(cost)),
            None if has_limit => self.error(no_cost, &at.field(limit_field), ""),
            _ => {}
        }
    }

    /// The seconds of a time that is set and valid.
    pub fn time(&mut self, code: Code, at: &At, time: Option<Timestamp>) -> Option<i64> {
        let time = time?;
        let valid = time.nanos == 0 && (0..=LAST_S).contains(&time.seconds);
        self.require(valid, code, at, shown(&time)).then_some(time.seconds)
    }

    /// The seconds of a duration that is set and valid.
    pub fn duration(&mut self, [invalid, too_long]: [Code; 2], at: &At, span: Option<Duration>) -> Option<i64> {
        let span = span?;
        let valid = self.require(span.nanos == 0 && span.seconds >= 0, invalid, at, shown(&span))
            && self.require(span.seconds <= self.longest_s(), too_long, at, shown(&span));
        valid.then_some(span.seconds)
    }

    pub fn longest_s(&self) -> i64 {
        self.horizon_s.map_or(YEAR_S, |(start, end)| end - start)
    }

    /// Names must be neither empty nor repeated.
    pub fn names(&mut self, [empty, twice]: [Code; 2], at: &At, field: &'static str, names: &[String]) {
        for (at, name) in at.items(field, names) {
            self.require(!name.is_empty(), empty, &at, "");
        }
        for index in repeats(names).filter(|&index| !names[index].is_empty()) {
            self.error(twice, &at.item(field, index), named(&names[index]));
        }
    }

    /// Indices must be below `count`, and not repeated.
    pub fn indices(&mut self, [outside, twice]: [Code; 2], at: &At, field: &'static str, list: &[i32], count: usize) {
        for (at, &index) in at.items(field, list) {
            self.require(usize::try_from(index).is_ok_and(|index| index < count), outside, &at, index);
        }
        for position in repeats(list) {
            self.error(twice, &at.item(field, position), list[position]);
        }
    }

    pub fn display_name(&mut self, family: Code, at: &At, name: &str) {
        let too_long = family.saying("a display name may have at most 63 characters");
        self.require(
            name.chars().count() <= super::MAX_DISPLAY_NAME_LETTERS,
            too_long,
            &at.field("display_name"),
            named(name),
        );
    }
}

/// The positions of the items that equal an earlier one.
pub fn repeats<T: Hash + Ord>(items: &[T]) -> impl Iterator<Item = usize> {
    let suspects = if items.is_sorted_by(|a, b| a < b) { &[] } else { items };
    let mut seen = HashSet::new();
    (0..suspects.len()).filter(move |&index| !seen.insert(&suspects[index]))
}

#[cold]
fn push(faults: &mut Vec<Fault>, max_faults: usize, code: Code, at: &At, value: &dyn Display) {
    if faults.len() < max_faults {
        faults.push(Fault {
            code: code.number,
            display_name: code.name.to_owned(),
            fields: at.reference().into_iter().collect(),
            error_message: code.message.to_owned(),
            offending_values: value.to_string(),
        });
    }
}
