//! What a file would do, tried on a copy of the day and the book.

use std::collections::HashMap;

use super::intake::Events;
use super::receipt::{Effect, Outcome, Receipt};
use super::{Snapshot, read_book};
use crate::day::{Accepted, Day, PublishedPlan};
use crate::inbox::Refusal;
use crate::store::{self, Store};

pub fn dry_run(
    Events { items, warnings, tables, .. }: Events,
    snapshot: &Snapshot,
    store: &Store,
) -> store::Result<Receipt> {
    let (mut day, published, mut staged) = (Day::clone(&snapshot.day), snapshot.published.as_deref(), HashMap::new());
    let mut receipt = Receipt { last_event: day.last_event, warnings, ..Receipt::default() };
    read_book(store, |book| {
        for item in items {
            let outcome = match item {
                Err(refusal) => refusal.into(),
                Ok(item) if item.applied_as(store, &staged, &day)?.is_some() => Outcome::known(Vec::new()),
                Ok(item) => {
                    let (line, body) = (Some(item.event.line), &item.event.body);
                    let label = body.shipment().or(body.vehicle()).unwrap_or_default().to_owned();
                    let (plan, context) =
                        (published.map(|own| &own.plan as &dyn PublishedPlan), snapshot.setup.context(&day, published));
                    match day.accept(item.event, plan, context, book) {
                        Ok(Accepted::Applied { entry, notes, .. }) => {
                            staged.insert(item.identity, day.last_event);
                            let effect = serde_json::from_str(&entry).ok().map(|effect| Effect { label, ..effect });
                            Outcome::Applied { event: day.last_event, notes, effect }
                        }
                        Ok(Accepted::Duplicate { notes }) => Outcome::known(notes),
                        Err(rejection) => Refusal { line, field: rejection.field, cause: rejection.cause }.into(),
                    }
                }
            };
            receipt.push(outcome, &tables);
        }
        store::Result::Ok(())
    })??;
    Ok(Receipt { tables, ..receipt })
}
