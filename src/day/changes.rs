//! What moved from one plan to the next, and why.

use std::collections::HashSet;

use serde::Serialize;

use super::event::{Body, Kind};
use super::journey::{Journey, Task};
use super::plan::Plan;
use super::state::Day;
use super::text;

/// An event in short.
#[derive(Clone, PartialEq, Serialize, prost::Message)]
pub struct Cause {
    /// Its number. `None` where the cause is no event.
    #[prost(uint64, optional, tag = "1")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<u64>,
    /// The event's type; else `clock`, for time that has passed or roads that have become known.
    #[prost(string, tag = "2")]
    #[serde(rename = "type")]
    pub kind: String,
    #[prost(string, optional, tag = "3")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[prost(int64, tag = "4")]
    #[serde(rename = "time", serialize_with = "text::time")]
    pub time_s: i64,
    #[prost(string, optional, tag = "5")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicle: Option<String>,
    #[prost(string, optional, tag = "6")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shipment: Option<String>,
}

impl Cause {
    pub(super) fn of(number: u64, id: Option<String>, time_s: i64, body: &Body) -> Self {
        let (vehicle, shipment) = (body.vehicle().map(Into::into), body.shipment().map(Into::into));
        Self { event: Some(number), kind: body.name().into(), id, time_s, vehicle, shipment }
    }
}

/// One difference between two plans.
#[derive(Clone, PartialEq, Serialize, prost::Message)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    /// Of a shipment: `planned`, `moved`, `displaced` (it had a place and has lost it), `unplanned` (new, and has
    /// none), `removed`, `late`, `on_time`. Of a vehicle: `reordered`, `retimed`. Of the whole plan: `new_day`.
    #[prost(string, tag = "1")]
    pub kind: String,
    #[prost(string, optional, tag = "2")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shipment: Option<String>,
    #[prost(string, optional, tag = "3")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vehicle: Option<String>,
    /// The vehicle that had the shipment.
    #[prost(string, optional, tag = "4")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from_vehicle: Option<String>,
    /// The start of the shipment's last visit.
    #[prost(int64, optional, tag = "5")]
    #[serde(rename = "eta", skip_serializing_if = "Option::is_none", serialize_with = "text::optional_time")]
    pub eta_s: Option<i64>,
    /// The lateness; or the largest shift of a stop, negative if it is now earlier.
    #[prost(sint64, optional, tag = "6")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seconds: Option<i64>,
    #[prost(message, required, tag = "7")]
    pub cause: Cause,
    /// The search that followed its cause has found it.
    #[prost(bool, tag = "8")]
    pub improved: bool,
}

/// Where a plan has an order's open visits.
#[derive(Clone, Copy, Default)]
struct Seat {
    van: Option<usize>,
    /// By kind: the position on the route, and the start.
    visits: [Option<(usize, i64)>; 2],
    is_skipped: bool,
}

impl Seat {
    fn eta_s(self) -> Option<i64> {
        self.visits[1].or(self.visits[0]).map(|(_, start_s)| start_s)
    }
}

fn seats(day: &Day, plan: &Plan) -> Vec<Seat> {
    let mut seats = vec![Seat::default(); day.orders.len()];
    for van in 0..plan.routes.len() {
        for (position, stop) in plan.stops(van).enumerate() {
            let seat = &mut seats[stop.order];
            (seat.van, seat.visits[stop.kind as usize]) = (Some(van), stop.time_s.map(|start_s| (position, start_s)));
        }
    }
    plan.skipped().filter_map(|(_, note)| note.order).for_each(|order| seats[order as usize].is_skipped = true);
    seats
}

/// `is_search` says that `new` has no news, only a better arrangement.
pub(super) fn between(day: &Day, old: Option<&Plan>, new: &Plan, is_search: bool) -> Vec<Change> {
    let Some(old) = old else {
        return vec![Change { kind: "new_day".into(), cause: (*day.latest).clone(), ..Change::default() }];
    };
    let mut all = Vec::new();
    let mut add = |kind: &str, order: Option<usize>, vans: [Option<usize>; 2], change: Change| {
        let suspects = order.and_then(|order| day.orders[order].history.last()).into_iter();
        let mut suspects = suspects.chain(vans.iter().flatten().map(|&van| &day.vans[van].latest)).chain([&day.latest]);
        let found =
            if is_search { Some(&day.latest) } else { suspects.find(|cause| cause.event > Some(old.last_event)) };
        let [from_vehicle, vehicle] = vans.map(|van| van.map(|van| day.van_label(van).into()));
        all.push(Change {
            kind: kind.into(),
            shipment: order.map(|order| day.orders[order].label().into()),
            vehicle,
            from_vehicle,
            cause: found.map_or_else(
                || Cause { kind: "clock".into(), time_s: new.time_s, ..Cause::default() },
                |own| (**own).clone(),
            ),
            improved: is_search,
            ..change
        });
    };
    let (before, after) = (seats(day, old), seats(day, new));
    for (index, (was, is)) in before.iter().zip(&after).enumerate() {
        let kind = match (was.van, is.van) {
            (None, Some(_)) => "planned",
            (Some(from), Some(to)) if from != to => "moved",
            (Some(_), None) if is.is_skipped => "displaced",
            (None, None) if is.is_skipped && !was.is_skipped => "unplanned",
            (Some(_), None) => {
                let journey = Journey::of(day, &day.orders[index]);
                if journey.task == Task::Nothing && journey.is_served(&day.orders[index]) {
                    continue;
                } else {
                    "removed"
                }
            }
            _ => continue,
        };
        add(kind, Some(index), [was.van, is.van], Change { eta_s: is.eta_s(), ..Change::default() });
    }
    for van in 0..new.routes.len() {
        let kept = new.stops(van).filter(|stop| before[stop.order].van == Some(van));
        let kept: Vec<_> =
            kept.filter_map(|stop| Some((before[stop.order].visits[stop.kind as usize]?, stop))).collect();
        // The order in which parcels are loaded at one place is no change to anybody.
        let is_loading = |order: usize, kind| kind == Kind::Pickup && day.orders[order].shipment.pickups.is_empty();
        let positions =
            kept.iter().filter(|(_, stop)| !is_loading(stop.order, stop.kind)).map(|((position, _), _)| position);
        if !positions.is_sorted() {
            add("reordered", None, [None, Some(van)], Change::default());
        }
        let shifts_s = kept.iter().filter_map(|((_, start_s), stop)| Some(stop.time_s? - start_s));
        if let Some(shift_s) = shifts_s.max_by_key(|shift_s| shift_s.abs()).filter(|&shift_s| shift_s != 0) {
            add("retimed", None, [None, Some(van)], Change { seconds: Some(shift_s), ..Change::default() });
        }
    }
    for (kind, plan, other) in [("late", new, old), ("on_time", old, new)] {
        let mut known: HashSet<_> = other.late.iter().filter_map(|late| late.shipment.as_ref()).collect();
        for (late, label) in
            plan.late.iter().filter(|late| !late.done).filter_map(|late| Some((late, late.shipment.as_ref()?)))
        {
            let order = day.order_indices[label.as_str()];
            if known.insert(label) && after[order].van.is_some() {
                let seconds = Some(late.seconds).filter(|_| kind == "late");
                add(
                    kind,
                    Some(order),
                    [None, after[order].van],
                    Change { seconds, eta_s: after[order].eta_s(), ..Change::default() },
                );
            }
        }
    }
    all
}
