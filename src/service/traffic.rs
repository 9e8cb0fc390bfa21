//! For `considerRoadTraffic` where frozen or held visits leave too little time for it: a plan that was made on empty
//! roads is timed again, in its order of stops.

use std::collections::HashMap;

use super::polylines::visit_request;
use crate::api::time::{duration, horizon_s, seconds, timestamp, unix_s};
use crate::api::{Reading, pb};
use crate::check;
use crate::travel::{Pace, Traffic, UNREACHABLE_S, scale_s};

/// Times and prices the plan under traffic; without factors, says that nothing is known of it.
pub(super) fn apply(
    traffic: Option<Traffic>,
    request: &pb::OptimizeToursRequest,
    reading: Reading,
    response: &mut pb::OptimizeToursResponse,
) {
    let (Some(traffic), Some(model)) = (traffic, &request.model) else {
        let transitions = response.routes.iter_mut().flat_map(|route| &mut route.transitions);
        return transitions.for_each(|transition| transition.traffic_info_unavailable = true);
    };
    let (first_s, last_s) = horizon_s(model);
    let pace = Pace::new(traffic, first_s, (last_s - first_s).min(UNREACHABLE_S.into()) as i32);
    for (route, frozen_stops) in response.routes.iter_mut().zip(check::frozen_stops(request, model)) {
        retime(&pace, model, frozen_stops, reading.history, route);
    }
    check::restate(request, reading, response);
    // Limits on durations and ride times may no longer hold either.
    for route in check::check_without_map(request, reading, response).iter().filter_map(|broken| broken.route) {
        response.routes[route].has_traffic_infeasibilities = true;
    }
}

/// Moves events later as traffic demands, but never out of their window, and none of the first `frozen_stops`.
/// Where that leaves too little time, the wait is negative and the route is flagged.
fn retime(pace: &Pace, model: &pb::ShipmentModel, frozen_stops: usize, history: bool, route: &mut pb::ShipmentRoute) {
    let vehicle = &model.vehicles[route.vehicle_index as usize];
    let break_requests = vehicle.break_rule.iter().flat_map(|rule| &rule.break_requests);
    let mut breaks = route.breaks.iter_mut().zip(break_requests).peekable();
    let (mut shift_s, mut free_s) = (0, i64::MIN);
    let mut pickup_shifts_s = HashMap::new();
    for (position, transition) in route.transitions.iter_mut().enumerate() {
        let is_frozen = position + 1 < frozen_stops;
        if is_frozen && history {
            continue;
        }
        let (event_time, windows) = match route.visits.get_mut(position) {
            Some(visit) => {
                let windows = visit_request(model, visit).map_or(&[][..], |asked| &asked.time_windows);
                (&mut visit.start_time, windows)
            }
            None => (&mut route.vehicle_end_time, &vehicle.end_time_windows[..]),
        };
        let (planned_leave_s, planned_s) = (at(transition.start_time), at(*event_time));
        let leave_s = planned_leave_s + shift_s;
        let (from_s, free_drive_s) =
            ((leave_s - horizon_s(model).0) as i32, seconds(transition.travel_duration) as i32);
        let travel_s = i64::from(pace.arrival_s(from_s, scale_s(free_drive_s, pace.least_factor)) - from_s);
        let (delay_s, break_s) = (seconds(transition.delay_duration), seconds(transition.break_duration));

        free_s = leave_s;
        while let Some((taken, asked)) = breaks.next_if(|(taken, _)| at(taken.start_time) < planned_s) {
            if at(taken.start_time) >= planned_leave_s {
                route.has_traffic_infeasibilities |= postpone(taken, asked, &mut free_s);
            }
        }
        let ready_s = (leave_s + travel_s + break_s).max(free_s) + delay_s;
        let latest_s = if is_frozen { planned_s } else { window_end_s(model, windows, planned_s) };
        let event_s = ready_s.clamp(planned_s, latest_s);
        route.has_traffic_infeasibilities |= ready_s > latest_s;
        (*event_time, shift_s, free_s) = (timestamp(event_s), event_s - planned_s, event_s);

        transition.start_time = timestamp(leave_s);
        transition.travel_duration = duration(travel_s);
        transition.total_duration = duration(event_s - leave_s);
        transition.wait_duration = duration(event_s - leave_s - travel_s - break_s - delay_s);
        if let Some(visit) = route.visits.get_mut(position) {
            // A detour counts from the pickup, if there is one, else from the start, which never moves.
            let origin_shift_s = pickup_shifts_s.insert(visit.shipment_index, shift_s).unwrap_or(0);
            visit.detour = duration(seconds(visit.detour) + shift_s - origin_shift_s);
        }
    }
    // Those after the vehicle's end.
    for (taken, asked) in breaks {
        route.has_traffic_infeasibilities |= postpone(taken, asked, &mut free_s);
    }
}

/// Moves a break to `free_s` if it starts earlier, and `free_s` to its end; true if its window forbids that.
fn postpone(taken: &mut pb::shipment_route::Break, asked: &pb::break_rule::BreakRequest, free_s: &mut i64) -> bool {
    let (planned_s, latest_s) = (at(taken.start_time), at(asked.latest_start_time));
    let start_s = (*free_s).clamp(planned_s, latest_s.max(planned_s));
    let is_too_early = start_s < *free_s;
    taken.start_time = timestamp(start_s);
    *free_s = (*free_s).max(start_s + seconds(taken.duration));
    is_too_early
}

/// The end of the window that holds `time_s`; `time_s` itself if none does, as with a reported visit.
fn window_end_s(model: &pb::ShipmentModel, windows: &[pb::TimeWindow], time_s: i64) -> i64 {
    let (first_s, last_s) = horizon_s(model);
    let span = |window: &pb::TimeWindow| {
        unix_s(window.start_time).unwrap_or(first_s)..=unix_s(window.end_time).unwrap_or(last_s).min(last_s)
    };
    let own = windows.iter().map(span).find(|span| span.contains(&time_s));
    own.map_or(if windows.is_empty() { last_s.max(time_s) } else { time_s }, |span| *span.end())
}

fn at(time: Option<prost_types::Timestamp>) -> i64 {
    unix_s(time).unwrap_or_default()
}
