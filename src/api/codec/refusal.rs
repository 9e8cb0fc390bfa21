//! Why a text is not the message that it should be.

use std::fmt;

use super::schema::MessageType;
use crate::api::nearest::{folded, nearest};
use crate::api::text::line_at;

/// A refusal, with its place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    /// Counted from 1, within the text that was handed in.
    pub line: usize,
    /// Such as `model.shipments[3].label`; empty at the top level.
    pub field: String,
    pub cause: String,
}

impl fmt::Display for ReadError {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.field.as_str() {
            "" => write!(out, "line {}: {}", self.line, self.cause),
            field => write!(out, "line {}: {field}: {}", self.line, self.cause),
        }
    }
}

impl std::error::Error for ReadError {}

/// A refusal on its way out of a reader. Its path grows as it goes, so good input pays nothing for paths.
#[derive(Debug)]
pub struct Refusal {
    path: String,
    cause: String,
}

pub type Read<T> = Result<T, Box<Refusal>>;

#[cold]
pub fn refuse<T>(cause: impl Into<String>) -> Read<T> {
    Err(Box::new(Refusal { path: String::new(), cause: cause.into() }))
}

impl Refusal {
    /// Says that the refusal arose inside `step`: a field's name, `[3]` or `["key"]`.
    #[cold]
    pub fn within(mut self: Box<Self>, step: impl fmt::Display) -> Box<Self> {
        let dot = if self.path.is_empty() || self.path.starts_with('[') { "" } else { "." };
        self.path = format!("{step}{dot}{}", self.path);
        self
    }

    pub fn at(self, text: &str, offset: usize) -> ReadError {
        ReadError { line: line_at(text.as_bytes(), offset), field: self.path, cause: self.cause }
    }
}

/// Someone's text, fit for a message: short, and with control characters escaped.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Inputs of the API's earlier version: message, field, successor.
const RETIRED_INPUTS: [(&str, &str, &str); 11] = [
    ("OptimizeToursRequest", "populateTravelStepPolylines", "populateTransitionPolylines"),
    ("ShipmentModel", "breakRules", "each vehicle's breakRule"),
    ("Shipment", "demands", "loadDemands"),
    ("Shipment", "loads", "loadDemands"),
    ("VisitRequest", "demands", "loadDemands"),
    ("VisitRequest", "loads", "loadDemands"),
    ("Vehicle", "capacities", "loadLimits"),
    ("Vehicle", "loads", "loadLimits"),
    ("Vehicle", "startLoadIntervals", "startLoadInterval in loadLimits"),
    ("Vehicle", "endLoadIntervals", "endLoadInterval in loadLimits"),
    ("Vehicle", "breakRuleIndices", "breakRule"),
];

/// Outputs of the API's earlier version. They say nothing that the other fields do not.
const RETIRED_OUTPUTS: [(&str, &[&str]); 5] = [
    ("OptimizeToursResponse", &["totalCost"]),
    ("ShipmentRoute", &["endLoads", "travelSteps", "vehicleDetour", "delayBeforeVehicleEnd"]),
    ("Visit", &["arrivalLoads", "delayBeforeStartTime", "demands"]),
    ("Transition", &["loads"]),
    ("AggregatedMetrics", &["costs", "totalCost"]),
];

/// Passes for a retired output, which is to be skipped; refuses any other name that `message` does not have.
#[cold]
pub fn unknown_field(message: &MessageType, name: &str, as_json: bool) -> Read<()> {
    let plain = folded(name);
    let is_output =
        |(owner, fields): &(&str, &[&str])| *owner == message.name && fields.iter().any(|f| folded(f) == plain);
    if RETIRED_OUTPUTS.iter().any(is_output) {
        return Ok(());
    }
    let names = message.fields.iter().map(|field| if as_json { &*field.json_name } else { &*field.name });
    let cause = match RETIRED_INPUTS.iter().find(|&&(owner, field, _)| owner == message.name && folded(field) == plain)
    {
        Some((_, _, successor)) => format!("this field is retired; use {successor}"),
        None => format!("unknown field of {}; {}", message.name, suggestion(name, names)),
    };
    refuse(cause).map_err(|refusal| refusal.within(quoted(name).replace('"', "")))
}

/// The nearest of `names`, or all of them if none is near.
pub fn suggestion<'a>(given: &str, names: impl Iterator<Item = &'a str> + Clone) -> String {
    match nearest(given, names.clone()) {
        Some((name, distance)) if 2 * distance <= name.len().max(folded(given).len()) => {
            format!("did you mean {name}?")
        }
        Some(_) => format!("expected one of {}", names.collect::<Vec<_>>().join(", ")),
        None => "it has no fields".to_owned(),
    }
}

/// The fields of one object that have been read so far.
#[derive(Default)]
pub struct Given(u64);

impl Given {
    /// Refuses a second value for a field or a oneof: one of the two would be lost.
    pub fn mark(&mut self, message: &MessageType, position: usize) -> Read<()> {
        if self.0 & 1 << position != 0 {
            return refuse("this field is given twice");
        }
        if let Some(oneof) = message.fields[position].oneof {
            let mut rivals = message.fields.iter().enumerate().filter(|(_, field)| field.oneof == Some(oneof));
            if let Some((_, rival)) = rivals.find(|(other, _)| self.0 & 1 << other != 0) {
                return refuse(format!("this field cannot be set together with {}", rival.json_name));
            }
        }
        self.0 |= 1 << position;
        Ok(())
    }
}
