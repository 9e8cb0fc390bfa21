//! One JSON object as an event.

use std::fmt;

use jiff::SignedDuration;
use jiff::tz::TimeZone;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::body::{Body, Details, EventName, LockLevel, Outcome, Terms, Visit, VisitKind};
use super::envelope::{Event, Source};
use crate::api::json::{self, ReadError};
use crate::api::time::parse_timestamp;
use crate::api::{LatLng, Message, suggestion};
use crate::day::calendar::Weekdays;
use crate::day::rejection::quoted;
use crate::day::site::Site;

/// Each type with its own fields.
const TYPES: [(&str, &[&str]); 24] = [
    ("day_started", &["request", "carryOver"]),
    ("shipment_added", ORDER_FIELDS),
    ("shipment_changed", ORDER_FIELDS),
    ("shipment_cancelled", &["shipment", "date", "days"]),
    ("shipment_moved", &["shipment", "date"]),
    ("address_located", &["address", "location"]),
    ("visit_started", &["vehicle", "shipment", "kind"]),
    ("visit_completed", &["vehicle", "shipment", "kind", "startTime"]),
    ("visit_failed", &["vehicle", "shipment", "kind", "startTime", "retryAfter", "reason"]),
    ("break_taken", &["vehicle", "startTime"]),
    ("vehicle_departed", &["vehicle"]),
    ("vehicle_finished", &["vehicle"]),
    ("vehicle_position", &["vehicle", "location", "tag"]),
    ("vehicle_delayed", &["vehicle", "delay"]),
    ("vehicle_broke_down", &["vehicle", "location", "tag"]),
    ("vehicle_added", &["vehicle", "date", "days"]),
    ("vehicle_changed", &["vehicle", "date", "days"]),
    ("vehicle_cancelled", &["vehicle", "date", "days"]),
    ("shipment_pinned", &["shipment", "vehicle", "date"]),
    ("route_locked", &["vehicle", "level", "visits", "date"]),
    ("route_set", &["vehicle", "shipments"]),
    ("event_retracted", &["event"]),
    ("plan_renewed", &[]),
    ("tick", &[]),
];
const ORDER_FIELDS: &[&str] =
    &["shipment", "allowedVehicles", "date", "days", "name", "phone", "notes", "split", "address", "addressMatches"];
const COMMON: [&str; 4] = ["type", "id", "time", "resolved"];
/// The years 1970 to 9998: sums of such times and any duration stay far from overflow, and can be written.
const TIMES_S: std::ops::Range<i64> = 0..253_370_764_800;

const MOST_LIST_BYTES: usize = 16 << 20;

type Read<T> = Result<T, ReadError>;

/// `text` is valid JSON that begins on `line`.
pub fn event(text: &str, line: usize, zone: Option<&TimeZone>) -> Read<Event> {
    let refusal = |cause: &str| ReadError { line, field: String::new(), cause: cause.into() };
    let Members(members) = serde_json::from_str(text).map_err(|_| refusal("an event must be a JSON object"))?;
    let fields = Fields { text, line, zone, members };
    if fields.get("type").is_none() && fields.get("model").is_some() {
        let request = Box::new(fields.message_in("", text)?);
        return Ok(Event { line, ..Event::new(Body::DayStarted { request, carry_over: None }) });
    }
    let name = fields.choice("type", &TYPES, |(name, _)| name)?;
    let (name, own) = fields.required("type", name)?;
    fields.refuse_others(name, own)?;
    let is_endless = |name: &&str| fields.get(name).is_some_and(|text| text.len() > MOST_LIST_BYTES);
    if let Some(name) = ["allowedVehicles", "shipments", "addressMatches", "resolved"].into_iter().find(is_endless) {
        return Err(fields.refusal(name, "this field is longer than 16 MiB"));
    }
    let is_in_range = |date: &jiff::civil::Date| (1970..9998).contains(&date.year());
    let resolved = fields.get("resolved").map(serde_json::from_str).transpose();
    Ok(Event {
        line,
        id: fields.scalar("id")?,
        time_s: fields.time("time")?,
        body: fields.body(name)?,
        date: fields.parsed(
            "date",
            |text| text.parse().ok().filter(is_in_range),
            "expected a date such as 2027-03-01",
        )?,
        days: fields.parsed("days", Weekdays::parse, Weekdays::EXPECTED)?,
        source: Source::Message,
        resolved: resolved.map_err(|error| fields.refusal("resolved", without_place(&error)))?,
    })
}

struct Fields<'a> {
    text: &'a str,
    line: usize,
    zone: Option<&'a TimeZone>,
    members: Vec<(String, &'a RawValue)>,
}

impl<'a> Fields<'a> {
    fn body(&self, name: &str) -> Read<Body> {
        let (vehicle, shipment) = (|| self.label("vehicle"), || self.label("shipment"));
        Ok(match name {
            "day_started" => {
                let carry_over = self.flag("carryOver")?;
                Body::DayStarted { request: self.message("request")?, carry_over }
            }
            "shipment_added" => Body::ShipmentAdded(self.terms()?),
            "shipment_changed" => Body::ShipmentChanged(self.terms()?),
            "shipment_cancelled" => Body::ShipmentCancelled { shipment: shipment()? },
            "visit_started" => self.visit(Outcome::Started)?,
            "visit_completed" => self.visit(Outcome::Completed)?,
            "visit_failed" => self.visit(Outcome::Failed { retry_s: self.time("retryAfter")? })?,
            "break_taken" => Body::BreakTaken { vehicle: vehicle()?, start_s: self.time("startTime")? },
            "vehicle_departed" => Body::VehicleDeparted { vehicle: vehicle()? },
            "vehicle_finished" => Body::VehicleFinished { vehicle: vehicle()? },
            "vehicle_position" => {
                let site = self.site()?.ok_or_else(|| self.refusal("location", "a position needs a location or a tag"));
                Body::VehiclePosition { vehicle: vehicle()?, site: site? }
            }
            "vehicle_delayed" => Body::VehicleDelayed { vehicle: vehicle()?, delay_s: self.delay_s()? },
            "vehicle_broke_down" => Body::VehicleBrokeDown { vehicle: vehicle()?, site: self.site()? },
            "vehicle_added" => Body::VehicleAdded(self.message("vehicle")?),
            "vehicle_changed" => Body::VehicleChanged(self.message("vehicle")?),
            "shipment_pinned" => Body::ShipmentPinned { shipment: shipment()?, vehicle: self.scalar("vehicle")? },
            "tick" => Body::Tick,
            "address_located" => {
                let at = self.required("location", self.site()?.and_then(|site| site.point()))?;
                let location = LatLng { latitude: at.latitude, longitude: at.longitude };
                Body::AddressLocated { address: self.label("address")?, location }
            }
            "shipment_moved" => Body::ShipmentMoved { shipment: shipment()? },
            "vehicle_cancelled" => Body::VehicleCancelled { vehicle: vehicle()? },
            "route_set" => {
                self.required("shipments", self.get("shipments"))?;
                Body::RouteSet { vehicle: vehicle()?, shipments: self.labels("shipments")? }
            }
            "event_retracted" => {
                let (number, text) = (self.get("event").and_then(|json| json.parse().ok()), self.label("event")?);
                Body::EventRetracted(number.map_or(EventName::Text(text), EventName::Number))
            }
            "plan_renewed" => Body::PlanRenewed,
            _ => {
                let level = self.required("level", self.choice("level", &LockLevel::ALL, LockLevel::name)?)?;
                let visits = self.parsed("visits", |count| count.parse().ok(), "expected a count, such as 3")?;
                Body::RouteLocked { vehicle: self.scalar("vehicle")?, level, visits }
            }
        })
    }

    fn visit(&self, outcome: Outcome) -> Read<Body> {
        Ok(Body::Visit(Visit {
            vehicle: self.label("vehicle")?,
            shipment: self.label("shipment")?,
            kind: self.choice("kind", &[VisitKind::Pickup, VisitKind::Delivery], VisitKind::name)?,
            start_s: self.time("startTime")?,
            outcome,
            reason: self.scalar("reason")?.unwrap_or_default(),
        }))
    }

    fn labels(&self, name: &str) -> Read<Vec<String>> {
        let labels = serde_json::from_str::<Vec<&RawValue>>(self.get(name).unwrap_or("[]")).ok();
        let labels = labels.and_then(|labels| labels.into_iter().map(|label| scalar(label.get())).collect());
        labels.ok_or_else(|| self.refusal(name, "expected an array of labels"))
    }

    fn terms(&self) -> Read<Terms> {
        let allowed_vehicles = self.labels("allowedVehicles")?;
        let [name, phone, notes, address] =
            ["name", "phone", "notes", "address"].map(|name| self.scalar(name).map(Option::unwrap_or_default));
        let address_matches = serde_json::from_str(self.get("addressMatches").unwrap_or("[]"));
        let address_matches = address_matches.map_err(|error| self.refusal("addressMatches", without_place(&error)))?;
        let split = self.flag("split")? == Some(true);
        let details = Details { name: name?, phone: phone?, notes: notes?, split, address_matches };
        Ok(Terms { shipment: self.message("shipment")?, allowed_vehicles, address: address?, details })
    }

    fn site(&self) -> Read<Option<Site>> {
        match (self.get("location"), self.scalar("tag")?) {
            (Some(_), Some(_)) => Err(self.refusal("tag", "give a location or a tag, not both")),
            (None, tag) => Ok(tag.map(|tag| Site { tags: vec![tag], ..Site::default() })),
            (Some(text), None) => {
                let is_short = serde_json::from_str(text).is_ok_and(|Members(members)| {
                    members.iter().all(|(name, _)| ["lat", "lng", "lon"].contains(&name.as_str()))
                });
                let long = [("\"lat\"", "\"latitude\""), ("\"lng\"", "\"longitude\""), ("\"lon\"", "\"longitude\"")];
                let spelt = long.iter().filter(|_| is_short).fold(text.to_owned(), |all, (a, b)| all.replace(a, b));
                let at: LatLng = json::read(&spelt).map_err(|error| self.within("location", text, error))?;
                if !(spelt.contains("\"latitude\"") && spelt.contains("\"longitude\"")) {
                    return Err(self.refusal("location", "a location needs both latitude and longitude"));
                }
                let site = Site { latitude: Some(at.latitude), longitude: Some(at.longitude), ..Site::default() };
                if site.is_on_the_globe() { Ok(Some(site)) } else { Err(self.refusal("location", Site::OFF_THE_GLOBE)) }
            }
        }
    }

    fn delay_s(&self) -> Read<i64> {
        let text = self.required("delay", self.get("delay"))?;
        let seconds = scalar(text).map_or_else(
            || parts_s(text),
            |text| text.trim().parse::<SignedDuration>().ok().map(|span| span.as_secs()),
        );
        match seconds {
            Some(seconds @ 0..=86_400) => Ok(seconds),
            Some(_) => Err(self.refusal("delay", "a delay must be from 0 s to 24 h")),
            None => Err(self.refusal("delay", "expected a duration with its unit, such as \"600s\" or \"10m\"")),
        }
    }

    /// Fractions of a second are dropped.
    fn time(&self, name: &str) -> Read<Option<i64>> {
        let Some(text) = self.get(name) else { return Ok(None) };
        let unix_s = match parts_s(text) {
            Some(unix_s) => unix_s,
            None => {
                let parsed = parse_timestamp(&scalar(text).unwrap_or_else(|| text.into()), self.zone);
                parsed.map_err(|cause| self.refusal(name, cause))?.seconds
            }
        };
        if TIMES_S.contains(&unix_s) { Ok(Some(unix_s)) } else { Err(self.refusal(name, "this time is out of range")) }
    }

    /// One of `options`, in any letter case.
    fn choice<T: Copy>(&self, name: &str, options: &[T], word: impl Fn(T) -> &'static str) -> Read<Option<T>> {
        let Some(text) = self.get(name) else { return Ok(None) };
        let given = scalar(text).unwrap_or_else(|| text.into());
        let found = options.iter().copied().find(|&option| is_named(given.trim(), word(option)));
        found.map(Some).ok_or_else(|| {
            let hint = suggestion(&given, options.iter().copied().map(&word));
            self.refusal(name, format!("unknown {name} {}; {hint}", quoted(&given)))
        })
    }

    fn flag(&self, name: &str) -> Read<Option<bool>> {
        self.choice(name, &[true, false], |flag| if flag { "true" } else { "false" })
    }

    fn parsed<T>(&self, name: &str, parse: impl Fn(&str) -> Option<T>, expected: &str) -> Read<Option<T>> {
        self.scalar(name)?.map(|text| parse(text.trim()).ok_or_else(|| self.refusal(name, expected))).transpose()
    }

    fn label(&self, name: &str) -> Read<String> {
        self.required(name, self.scalar(name)?)
    }

    /// An empty text counts as absent, since that is how many systems export a missing value.
    fn scalar(&self, name: &str) -> Read<Option<String>> {
        let Some(text) = self.get(name) else { return Ok(None) };
        scalar(text).map(Some).ok_or_else(|| self.refusal(name, "expected a text or a number"))
    }

    fn message<M: Message>(&self, name: &str) -> Read<Box<M>> {
        self.message_in(name, self.required(name, self.get(name))?).map(Box::new)
    }

    fn message_in<M: Message>(&self, name: &str, text: &str) -> Read<M> {
        json::read_in(text, self.zone).map_err(|error| self.within(name, text, error))
    }

    /// Moves an error from the value `text` of the field `name` to the whole text.
    fn within(&self, name: &str, text: &str, error: ReadError) -> ReadError {
        let dot = if name.is_empty() || error.field.is_empty() { "" } else { "." };
        ReadError { line: self.line_of(text) + error.line - 1, field: format!("{name}{dot}{}", error.field), ..error }
    }

    fn required<T>(&self, name: &str, value: Option<T>) -> Read<T> {
        value.ok_or_else(|| self.refusal(name, "this field is missing"))
    }

    fn refuse_others(&self, type_name: &str, own: &[&'static str]) -> Read<()> {
        let known = own.iter().chain(&COMMON).copied();
        for (position, (name, _)) in self.members.iter().enumerate() {
            if !known.clone().any(|known| is_named(name, known)) {
                let hint = suggestion(name, known.filter(|&known| known != "resolved"));
                let refusal = self.refusal(name, format!("unknown field of {type_name}; {hint}"));
                return Err(ReadError { field: quoted(name).replace('"', ""), ..refusal });
            }
            if self.members[..position].iter().any(|(earlier, _)| is_named(earlier, name)) {
                return Err(self.refusal(name, "this field is given twice"));
            }
        }
        Ok(())
    }

    fn find(&self, name: &str) -> Option<&'a str> {
        self.members.iter().find(|(given, _)| is_named(given, name)).map(|(_, value)| value.get())
    }

    fn get(&self, name: &str) -> Option<&'a str> {
        self.find(name).filter(|&text| text != "null" && text != "\"\"")
    }

    fn refusal(&self, name: &str, cause: impl Into<String>) -> ReadError {
        let line = self.find(name).map_or(self.line, |value| self.line_of(value));
        ReadError { line, field: name.into(), cause: cause.into() }
    }

    fn line_of(&self, part: &str) -> usize {
        self.line + line_ends(&self.text[..offset_in(self.text, part)])
    }
}

/// `startTime`, `start_time` and `StartTime` are one name.
fn is_named(given: &str, name: &str) -> bool {
    let letters = |text| str::bytes(text).filter(|&byte| byte != b'_').map(|byte| byte.to_ascii_lowercase());
    letters(given).eq(letters(name))
}

/// A JSON string's text, or a number as it is written.
fn scalar(json: &str) -> Option<String> {
    let is_number = json.starts_with(|first: char| first == '-' || first.is_ascii_digit());
    if is_number { Some(json.into()) } else { serde_json::from_str(json).ok() }
}

/// A time or duration spelt `{"seconds": "300"}`.
fn parts_s(json: &str) -> Option<i64> {
    let Members(members) =
        Some(json).filter(|json| json.starts_with('{')).and_then(|json| serde_json::from_str(json).ok())?;
    let (_, seconds) = members.iter().find(|(name, _)| name == "seconds")?;
    members.iter().all(|(name, _)| name == "seconds" || name == "nanos").then(|| scalar(seconds.get())?.parse().ok())?
}

/// `part` is a slice of `whole`.
pub fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

pub fn line_ends(text: &str) -> usize {
    text.bytes().filter(|&byte| byte == b'\n').count()
}

/// The error's own line and column count from the start of a fragment.
pub fn without_place(error: &serde_json::Error) -> String {
    let text = error.to_string();
    let cause = text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause);
    cause.chars().take(300).flat_map(char::escape_debug).collect()
}

/// An object's members in their order, repeats included.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Members(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            // One of so many is unknown or repeated, which is all that is said of them.
            if self.0.len() < 64 {
                self.0.push(member);
            }
        }
        Ok(self)
    }
}
