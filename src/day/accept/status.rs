//! A row of an export that says how its order stands: cancelled, done or failed. An export repeats such rows, and may
//! have some for orders that never came here, so it is no fault if there is nothing to change.

use super::filing::Filing;
use crate::day::book::{List, Term};
use crate::day::calendar::weekday;
use crate::day::event::{Body, Event, Outcome, VisitKind};
use crate::day::journey::Journey;
use crate::day::published::PublishedPlan;
use crate::day::rejection::quoted;

impl Filing<'_> {
    /// Rewrites the event as the cancellation or the visit that it stands for. False if it stands for none.
    pub fn settle_status(&mut self, event: &mut Event, plan: Option<&dyn PublishedPlan>) -> bool {
        let (day, today) = (self.day, self.hours().map(|hours| hours.date));
        let label = event.body.shipment().unwrap_or_default().to_owned();
        let cancellation = Body::ShipmentCancelled { shipment: label.clone() };
        let has_failed = matches!(&event.body, Body::Visit(visit) if visit.outcome != Outcome::Completed);
        let Some(&index) =
            day.order_indices.get(label.as_str()).filter(|_| event.date.is_none() || event.date == today)
        else {
            let has = |list, term| self.book.get(list, term, &label).is_some_and(|own| !own.is_cancellation());
            let is_known = match event.date {
                Some(date) => {
                    let is_booked =
                        has(List::Orders, Term::Date(date)) || has(List::Orders, Term::Weekly(weekday(date)));
                    has(List::LeftBehind, Term::Date(date)) || (is_booked && Some(date) > today)
                }
                // That an order of this label is done says nothing about one for a later date.
                None => match self.book.find(List::Orders, &label) {
                    Some((Term::Weekly(_), _)) => event.days.is_some() && event.body == cancellation,
                    Some((term, _)) => term == Term::NextDay || event.body == cancellation,
                    None => self.book.find(List::LeftBehind, &label).is_some(),
                },
            };
            event.body = cancellation;
            return is_known && !has_failed;
        };
        let (order, journey) = (&day.orders[index], Journey::of(day, &day.orders[index]));
        if order.is_cancelled
            || journey.is_served(order)
            || (has_failed && order.reports.iter().any(|own| own.has_failed()))
        {
            return false;
        }
        // With its date, a repeating order is cancelled for today alone.
        (event.date, event.days) = (today, None);
        let Body::Visit(visit) = &mut event.body else { return true };
        if !order.parts.is_empty() {
            let is_open =
                |&part: &usize| Journey::of(day, &day.orders[part]).awaits(&day.orders[part], VisitKind::Delivery);
            let note = format!("{} is split, so its status is passed over; report each of its parts", quoted(&label));
            self.notes.extend(order.parts.iter().any(is_open).then_some(note));
            return false;
        }
        let now_s = day.now_s(self.context).max(plan.map_or(0, PublishedPlan::time_s));
        let on_the_road = plan.into_iter().flat_map(|plan| {
            let has_left = move |&id: &usize| {
                day.vehicles[id].departure.is_some() || plan.start_s(id).is_some_and(|start_s| start_s < now_s)
            };
            (0..day.vehicles.len()).filter(has_left).map(|id| (id, plan.open_visits(id)))
        });
        let mut found =
            on_the_road.filter_map(|(id, visits)| Some((id, visits.iter().rev().position(|own| own.order == index)?)));
        let Some((vehicle, later_stops)) = found.next() else {
            self.notes.push(format!(
                "{} is marked as visited, but no vehicle on the road has it; it is taken out of the plan",
                quoted(&label)
            ));
            event.body = cancellation;
            return true;
        };
        visit.vehicle = day.vehicle_label(vehicle).into();
        visit.kind = Some(if order.has(VisitKind::Delivery) { VisitKind::Delivery } else { VisitKind::Pickup });
        // The rows of one export thus keep the order of the route, and leave the vehicle at the last of them.
        let last_report_s = order.reports.last().map(|own| own.time_s());
        (event.date, event.time_s) = (None, last_report_s.max(Some(now_s - later_stops as i64)));
        true
    }
}
