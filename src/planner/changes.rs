//! What moved from one plan to the next, and why. It looks only at the parts that the two do not share.

use std::collections::{BTreeMap, HashSet};

use super::plan::{Change, Plan};
use crate::day::{Cause, Day, Journey, PublishedPlan, Task, VisitKind};

/// Where a plan has an order's open visits.
#[derive(Clone, Copy, Default)]
struct Seat {
    vehicle: Option<usize>,
    /// By kind: the position on the route, and the start.
    visits: [Option<(usize, i64)>; 2],
    is_unplanned: bool,
}

impl Seat {
    fn eta_s(self) -> Option<i64> {
        self.visits[1].or(self.visits[0]).map(|(_, start_s)| start_s)
    }
}

/// By order: its seat in the old plan and in the new.
type Seats = BTreeMap<usize, [Seat; 2]>;

fn seats(plans: [&Plan; 2], vehicles: &[usize]) -> Seats {
    let mut seats = Seats::new();
    let is_same_list = std::ptr::eq(&*plans[0].unplanned, &*plans[1].unplanned);
    for (side, plan) in plans.into_iter().enumerate() {
        for &vehicle in vehicles {
            for (position, visit) in plan.open_visits(vehicle).into_iter().enumerate().filter(|own| !own.1.is_unloading)
            {
                let seat = &mut seats.entry(visit.order).or_default()[side];
                (seat.vehicle, seat.visits[visit.kind as usize]) =
                    (Some(vehicle), visit.time_s.map(|start_s| (position, start_s)));
            }
        }
        let unplanned = plan.unplanned().iter().take_while(|_| !is_same_list).filter_map(|own| own.entry.order());
        unplanned.for_each(|order| seats.entry(order).or_default()[side].is_unplanned = true);
    }
    seats
}

/// `is_search` says that `new` has no news, only a better arrangement.
pub fn between(day: &Day, old: Option<&Plan>, new: &Plan, is_search: bool) -> Vec<Change> {
    let Some(old) = old else {
        return vec![Change { kind: "new_day".into(), cause: (*day.latest).clone(), ..Change::default() }];
    };
    let mut all = Vec::new();
    let mut add = |kind: &str, order: Option<usize>, vehicles: [Option<usize>; 2], change: Change| {
        let suspects = order.and_then(|order| day.orders[order].history.last()).into_iter();
        let mut suspects =
            suspects.chain(vehicles.iter().flatten().map(|&id| &day.vehicles[id].latest)).chain([&day.latest]);
        let found =
            if is_search { Some(&day.latest) } else { suspects.find(|cause| cause.event > Some(old.last_event)) };
        let clock = || Cause { kind: "clock".into(), time_s: new.time_s, ..Cause::default() };
        let cause = found.map_or_else(clock, |own| (**own).clone());
        let [from_vehicle, vehicle] = vehicles.map(|id| id.map(|id| day.vehicle_label(id).into()));
        let shipment = order.map(|order| day.orders[order].label().into());
        all.push(Change { kind: kind.into(), shipment, vehicle, from_vehicle, cause, improved: is_search, ..change });
    };
    let vehicles: Vec<usize> = new.vehicles_changed_since(old).collect();
    let seats = seats([old, new], &vehicles);
    for (&index, [was, is]) in &seats {
        let is_done = || {
            let journey = Journey::of(day, &day.orders[index]);
            journey.task == Task::Nothing && journey.is_served(&day.orders[index])
        };
        let kind = match (was.vehicle, is.vehicle) {
            (None, Some(_)) => "planned",
            (Some(from), Some(to)) if from != to => "moved",
            (Some(_), None) if is.is_unplanned => "displaced",
            (None, None) if is.is_unplanned && !was.is_unplanned => "unplanned",
            (Some(_), None) if !is_done() => "removed",
            _ => continue,
        };
        add(kind, Some(index), [was.vehicle, is.vehicle], Change { eta_s: is.eta_s(), ..Change::default() });
    }
    for &id in &vehicles {
        let kept = new.parts[id]
            .open_visits()
            .filter(|visit| !visit.is_unloading && seats[&visit.order][0].vehicle == Some(id));
        let kept: Vec<_> =
            kept.filter_map(|visit| Some((seats[&visit.order][0].visits[visit.kind as usize]?, visit))).collect();
        // The order in which parcels are loaded at one place is no change to anybody.
        let is_loading = |order: usize, kind| kind == VisitKind::Pickup && !day.orders[order].has(kind);
        let stops = kept.iter().filter(|(_, visit)| !is_loading(visit.order, visit.kind));
        if !stops.is_sorted_by_key(|((position, _), _)| position) {
            add("reordered", None, [None, Some(id)], Change::default());
        }
        let shifts_s = kept.iter().filter_map(|((_, start_s), visit)| Some(visit.time_s? - start_s));
        if let Some(shift_s) = shifts_s.max_by_key(|shift_s| shift_s.abs()).filter(|&shift_s| shift_s != 0) {
            add("retimed", None, [None, Some(id)], Change { seconds: Some(shift_s), ..Change::default() });
        }
    }
    for (kind, plan, other) in [("late", new, old), ("on_time", old, new)] {
        let [listed, known] =
            [plan, other].map(|plan| vehicles.iter().filter_map(|&id| plan.part(id)).flat_map(|part| &part.late));
        let mut known: HashSet<_> = known.filter_map(|late| late.shipment.as_ref()).collect();
        for (late, label) in listed.filter(|late| !late.done).filter_map(|late| Some((late, late.shipment.as_ref()?))) {
            let Some(&order) = day.order_indices.get(label.as_str()) else { continue };
            if let Some([_, seat]) = seats.get(&order).filter(|[_, seat]| seat.vehicle.is_some() && known.insert(label))
            {
                let seconds = Some(late.seconds).filter(|_| kind == "late");
                let change = Change { seconds, eta_s: seat.eta_s(), ..Change::default() };
                add(kind, Some(order), [None, seat.vehicle], change);
            }
        }
    }
    all
}
