//! Which kinds of rule a request uses, so that the others cost nothing.

use super::{Freedom, Job, Model, Node, Vehicle, Window};

/// Without a timetable, a vehicle's breaks are placed one by one. More than this many are better placed together.
const MOST_SIMPLE_BREAKS: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    /// Times have a price, or obey more than one hard window for each stop.
    pub timetable: bool,
    pub several_windows: bool,
    pub soft_windows: bool,
    /// Some load comes on board during a route, or is priced leg by leg.
    pub load_profile: bool,
    /// Some visit or choice of vehicle has a price.
    pub charges: bool,
    /// Some visit has a price, or cannot go to any other vehicle by itself.
    pub handovers: bool,
    /// Some rule looks at both visits of a shipment, or at two shipments.
    pub positions: bool,
    /// A route's times or cost depend on other routes.
    pub fleet_timing: bool,
    /// A place that the insertion scan finds often turns out to break a rule.
    pub second_guessing: bool,
    /// Goods are loaded or unloaded at depots on the way, and their order within one call does not count.
    pub depot_calls: bool,
    /// The number of a route's trips has a limit or a price.
    pub trips: bool,
    /// The vehicles that take work are not all alike.
    pub mixed_fleet: bool,
    /// Drives take longer at some hours.
    pub traffic: bool,
    /// A change to the injected order, or to the times that customers have been told, has a price.
    pub calm: bool,
    /// The insertion scan is exact: a route's cost is the sum of its legs and charges, and of any time lost in traffic.
    pub plain: bool,
    /// Routes can be overloaded for a fine: loads have capacities, and no other rule.
    pub load_fines: bool,
    /// Routes can be late or long for a fine: only hard windows, a few breaks, durations, distances and trips count, and
    /// there is no traffic.
    pub time_fines: bool,
}

impl Needs {
    pub fn of(model: &Model) -> Self {
        let vehicles = || model.vehicles.iter().filter(|vehicle| !vehicle.source.ignore);
        let limits = || vehicles().flat_map(|vehicle| &vehicle.load_limits);
        let rides = model.jobs.iter().any(|job| job.ride.is_some());
        let frequencies = vehicles().any(|vehicle| !vehicle.frequencies.is_empty());
        let fleet_timing = model.span_per_s > 0.0 || !model.precedences.is_empty();
        let several_windows = model.nodes.iter().any(|node| !node.windows.is_empty());
        let soft_windows = model.nodes.iter().flat_map(Node::all_windows).any(Window::is_soft);
        let times_of_stops = rides
            || frequencies
            || fleet_timing
            || soft_windows
            || vehicles().any(|vehicle| has_hard_choices(model, vehicle));
        let timetable = times_of_stops
            || several_windows
            || vehicles().any(|own| own.per_s > 0.0 || own.duration_limit.is_set() || !own.breaks.is_empty());
        let positions = rides
            || !model.types.is_empty()
            || !model.precedences.is_empty()
            || vehicles().any(|vehicle| vehicle.source.unloading_policy != 0);
        let odd_loads = model.jobs.iter().any(|job| job.uneven) || limits().any(|limit| !limit.is_plain());
        let has_pairs = model.nodes.iter().any(|node| node.paired);
        let netted_pairs = model.cargo.netted.contains(&true) && has_pairs;
        let second_guessing = positions || frequencies || odd_loads || netted_pairs;
        let priced_job = |job: &Job| {
            !job.vehicle_costs.is_empty() || (job.freedom == Freedom::Free && model.steering.vehicle_change > 0.0)
        };
        let first = vehicles().next();
        let has_depot_calls = model.purposes.iter().any(|purpose| purpose.is_at_depot());
        let trips = has_depot_calls
            && model.is_running_day
            && vehicles().any(|own| own.trips.max.is_some() || own.trips.price > 0.0);
        let traffic = vehicles().any(|vehicle| vehicle.pace.is_some());
        let load_profile = !model.cargo.only_unloads() || odd_loads;
        let is_nearly_plain = !(times_of_stops || second_guessing || (traffic && has_pairs));
        let calm = model.steering.order_change > 0.0 || model.steering.eta_per_s > 0.0;
        let charges = model.nodes.iter().any(|node| node.cost != 0.0) || model.jobs.iter().any(priced_job);
        let is_bound = |job: &Job| job.freedom != Freedom::Free || job.allowed.is_some() || job.is_open_pair();
        Self {
            traffic,
            mixed_fleet: vehicles().any(|vehicle| Some(vehicle.class) != first.map(|first| first.class)),
            depot_calls: has_depot_calls && !positions,
            trips,
            timetable,
            several_windows,
            soft_windows,
            load_profile,
            charges,
            handovers: charges || model.jobs.iter().any(is_bound),
            positions,
            fleet_timing,
            second_guessing,
            calm,
            plain: is_nearly_plain && !(timetable || calm || trips || vehicles().any(Vehicle::has_driving_limit)),
            load_fines: !odd_loads && limits().any(|limit| limit.max < i64::MAX),
            time_fines: is_nearly_plain && !traffic,
        }
    }
}

/// Only a timetable can choose for it: among the windows of its start or end, or for breaks that are many or clash.
fn has_hard_choices(model: &Model, vehicle: &Vehicle) -> bool {
    let last_over_s = vehicle.breaks.iter().try_fold(i32::MIN, |over_s, next| {
        (over_s <= next.latest_s).then(|| over_s.max(next.earliest_s) + next.duration_s)
    });
    last_over_s.is_none()
        || vehicle.breaks.len() > MOST_SIMPLE_BREAKS
        || [vehicle.start, vehicle.end].iter().any(|&node| !model.nodes[node].windows.is_empty())
}
