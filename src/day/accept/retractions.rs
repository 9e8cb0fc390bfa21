//! Whether an event can be retracted.

use super::intake::{Intake, Judged, News};
use crate::day::event::{Body, Event, EventName};
use crate::day::log::Entry;
use crate::day::rejection::{quoted, reject};
use crate::day::state::Day;

const MOST_DEPENDANTS_NAMED: usize = 10;

impl Intake<'_> {
    pub fn retraction(&mut self, name: &EventName) -> Judged {
        let day = self.day;
        let with_number = |number: u64| day.log.entries().rfind(|entry| entry.number == number);
        let with_id = |id: &str| day.log.entries().rfind(|entry| entry.cause.id.as_deref() == Some(id));
        let (number, text) = match name {
            EventName::Number(number) => (Some(*number), number.to_string()),
            EventName::Text(text) => (text.parse().ok(), text.clone()),
        };
        let found = match (self.resolved.retracts, name) {
            (Some(offset), _) => with_number(day.first_event.saturating_add(offset)),
            (None, EventName::Number(number)) => with_number(*number).or_else(|| with_id(&text)),
            (None, EventName::Text(_)) => with_id(&text).or_else(|| with_number(number?)),
        };
        let entry = match (found, number) {
            (Some(entry), _) if entry.edits_book => {
                reject!("event", "event {} has changed later dates too; send one that changes them back", entry.number)
            }
            (Some(entry), _) => entry,
            (None, Some(number)) if number == day.first_event => {
                reject!("event", "event {number} started the day, which cannot be undone; start the day again instead")
            }
            (None, Some(number)) if (day.first_event..=day.last_event).contains(&number) => {
                reject!("event", "event {number} is for another date; cancel or change what it booked instead")
            }
            (None, _) => reject!("event", "the running day has no event {} that can be undone", quoted(&text)),
        };
        if day.log.retracted().contains(&entry.number) {
            self.notes.push(format!("event {} is retracted already", entry.number));
            return Ok(News::Known);
        }
        self.resolved.retracts = Some(entry.number - day.first_event);
        Ok(News::Fresh)
    }
}

impl Day {
    /// The day with a resolved retraction, unless a later event would then be refused by `resolve`.
    pub(super) fn after_retraction(
        &self,
        event: Event,
        text: &str,
        resolve: impl Fn(&Self, &mut Event) -> bool,
    ) -> Judged<Self> {
        let named = self.first_event + event.resolved.as_ref().and_then(|own| own.retracts).unwrap_or_default();
        // Retracting a retraction brings back the event that it named.
        let earlier = self.log.retractions.iter().rev();
        let first = earlier.fold(named, |first, &(number, named)| if number == first { named } else { first });
        let (mut day, mut dependants) = (self.clone(), Vec::new());
        day.enter(self.last_event + 1, event, text, &mut |day, entry, event| {
            let needs_no_judge = entry.number < first || matches!(event.body, Body::EventRetracted(_) | Body::Tick);
            let stands =
                needs_no_judge || (resolve(day, &mut event.clone()) && !day.is_bound_to_retracted(&event.body));
            dependants.extend((!stands).then(|| describe(entry)));
            stands
        })?;
        if dependants.is_empty() {
            return Ok(day);
        }
        let more = dependants.len().saturating_sub(MOST_DEPENDANTS_NAMED);
        dependants.truncate(MOST_DEPENDANTS_NAMED);
        dependants.extend((more > 0).then(|| format!("and {more} more")));
        reject!("event", "later events depend on event {named}; retract them first: {}", dependants.join(", "))
    }

    /// Whether it is an order that only retracted vehicles may serve.
    fn is_bound_to_retracted(&self, body: &Body) -> bool {
        let (Body::ShipmentAdded(terms) | Body::ShipmentChanged(terms)) = body else { return false };
        let allowed = &terms.shipment.allowed_vehicle_indices;
        !allowed.is_empty() && allowed.iter().all(|&id| self.vehicles[id as usize].is_retracted)
    }
}

fn describe(Entry { number, cause, .. }: &Entry) -> String {
    let label = cause.shipment.as_ref().or(cause.vehicle.as_ref());
    format!("{number} ({}{})", cause.kind, label.map(|label| format!(" of {}", quoted(label))).unwrap_or_default())
}
