//! The bytes of a file or a post, as events with their identities.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use super::Setup;
use super::crash::guarded;
use super::tables::{self, Remarks};
use crate::api::fault::describe;
use crate::api::text;
use crate::day::calendar::shift_start_s;
use crate::day::{self, Batch, Body, Day, Event};
use crate::inbox::Refusal;
use crate::sheets;

/// The most events in one file or post.
pub const MAX_EVENTS: usize = crate::day::MAX_EVENTS;

/// All that one file or post holds.
pub struct Events {
    pub(super) items: Vec<Result<Item, Refusal>>,
    /// It stops in the middle of an event, or before the first.
    pub(super) ends_early: bool,
    /// It is no list of events at all, for the reason in its one item.
    is_unreadable: bool,
    pub(super) remarks: Remarks,
}

pub(super) struct Item {
    pub event: Event,
    pub identity: u128,
    /// It has no id, no time and no file name, so the same bytes later on are another event, unless nothing came between.
    pub is_anonymous: bool,
}

impl Item {
    /// Whether it is a row of a table that names no date, and so counts again although an earlier day has had it.
    pub fn is_new_to(&self, day: &Day) -> bool {
        let (Event { is_row: true, id: None, date: None, body, .. }, first_s) = (&self.event, day.opening.horizon_s.0)
        else {
            return false;
        };
        match body {
            Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms) => {
                let windows =
                    terms.shipment.pickups.iter().chain(&terms.shipment.deliveries).flat_map(|own| &own.time_windows);
                windows.filter_map(|own| own.end_time.or(own.start_time)).all(|time| time.seconds >= first_s)
            }
            Body::VehicleAdded(own) | Body::VehicleChanged(own) => {
                shift_start_s(own).is_none_or(|start_s| start_s >= first_s)
            }
            body => matches!(body, Body::ShipmentCancelled { .. }),
        }
    }
}

impl Events {
    pub(super) fn unreadable(cause: String) -> Self {
        let items = vec![Err(Refusal { cause, ..Refusal::default() })];
        Self { items, ends_early: false, is_unreadable: true, remarks: Remarks::default() }
    }

    pub fn unreadable_because(&self) -> Option<&Refusal> {
        self.items.first().filter(|_| self.is_unreadable)?.as_ref().err()
    }
}

/// `name` is empty for a post that gives none. `day` settles what a table leaves unsaid.
pub fn read(name: &OsStr, bytes: &[u8], setup: &Setup, day: &Day) -> Events {
    guarded(|| read_unguarded(name, bytes, setup, day)).unwrap_or_else(Events::unreadable)
}

fn read_unguarded(name: &OsStr, bytes: &[u8], setup: &Setup, day: &Day) -> Events {
    let text = match text::decode(bytes) {
        Ok(text) => text,
        Err(error) => {
            let ends_early = matches!(error, text::DecodeError::Damaged { .. } | text::DecodeError::Mixed { .. });
            return Events { ends_early, ..Events::unreadable(error.to_string()) };
        }
    };
    let (batch, remarks, is_unreadable) = if sheets::is_table(&name.to_string_lossy()) {
        match tables::read(&text, setup, day) {
            Ok((batch, remarks)) => (batch, remarks, false),
            Err(error) => {
                (Batch { events: vec![Err(error)], ends_early: !text.ends_with('\n') }, Remarks::default(), true)
            }
        }
    } else {
        let batch = day::read(&text, setup.config.time_zone.as_ref());
        let is_unreadable =
            batch.events.iter().all(Result::is_err) && (batch.ends_early || !text.trim_start().starts_with(['{', '[']));
        (batch, Remarks::default(), is_unreadable)
    };
    if batch.events.len() > MAX_EVENTS {
        return Events::unreadable(format!("it holds more than {MAX_EVENTS} events; split it"));
    }
    remarks.warnings.iter().for_each(|warning| tracing::warn!("{}: {warning}", name.display()));

    let mut of_file = blake3::Hasher::new();
    of_file.update(b"file\0").update(name.as_bytes()).update(b"\0").update(blake3::hash(bytes).as_bytes());
    let items = batch.events.into_iter().zip(0_u64..).map(|(event, place)| {
        let mut event =
            event.map_err(|error| Refusal { line: Some(error.line), field: error.field, cause: error.cause })?;
        locate(&mut event, setup)?;
        let in_file = || identity(of_file.clone().update(&place.to_le_bytes()));
        let identity = event.id.as_deref().map_or_else(in_file, identity_of_id);
        Ok(Item { is_anonymous: name.is_empty() && event.id.is_none() && event.time_s.is_none(), event, identity })
    });
    Events { items: items.collect(), ends_early: batch.ends_early, is_unreadable, remarks }
}

/// Identities are in the store, so what is hashed can never change.
fn identity(hasher: &blake3::Hasher) -> u128 {
    u128::from_le_bytes(*hasher.finalize().as_bytes().first_chunk().expect("a hash has 32 bytes"))
}

pub(super) fn identity_of_id(id: &str) -> u128 {
    identity(blake3::Hasher::new().update(b"id\0").update(id.as_bytes()))
}

/// Turns each `placeId` into coordinates, so that the log does not depend on the file of places.
fn locate(event: &mut Event, setup: &Setup) -> Result<(), Refusal> {
    let places = setup.source.place_ids();
    let (field, faults) = match &mut event.body {
        Body::DayStarted { request, .. } => {
            ("request", request.model.iter_mut().flat_map(|model| places.locate_model(model)).collect())
        }
        Body::ShipmentAdded(order) | Body::ShipmentChanged(order) => {
            ("shipment", places.locate_shipment(&mut order.shipment, &[]))
        }
        Body::VehicleAdded(vehicle) | Body::VehicleChanged(vehicle) => ("vehicle", places.locate_vehicle(vehicle, &[])),
        _ => return Ok(()),
    };
    let refusal = |fault| Refusal { line: Some(event.line), field: field.to_owned(), cause: describe(fault) };
    faults.first().map(refusal).map_or(Ok(()), Err)
}
