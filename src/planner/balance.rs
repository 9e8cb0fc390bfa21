//! The prices that the planner gives vehicles of its own accord: against waiting, and for even working times.

use super::plan::Plan;
use crate::api::pb;
use crate::api::time::{DAY_S, HOUR_S, duration, unix_s};
use crate::day::Day;

/// For each hour of work and again for each of driving, where a fleet states no costs. It is far below any penalty.
const TOKEN_COST_PER_HOUR: f64 = 0.001;
/// A vehicle's fair share is this much of the mean. Nearly all then pay for more, and the longest day pays most.
const FAIR_SHARE_OF_MEAN: f64 = 0.9;
/// A fair share stands while it is this near to what it should be.
const DRIFT: f64 = 0.02;
/// At a balance of 1, an hour at a tenth beyond the fair share costs as much as this many of work.
const HOURS_AT_A_TENTH_BEYOND: f64 = 10.0;
const TYPICAL_KM_PER_HOUR: f64 = 30.0;
const TYPICAL_SHIFT_HOURS: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Prices {
    is_token: bool,
    /// The fair share, and the cost of each square hour beyond it.
    balance: Option<(i64, f64)>,
    horizon_s: i64,
    /// Balance makes all work dearer by about this much. So must penalties be, or it would be had by dropping orders.
    pub penalty_multiple: f64,
}

impl Prices {
    pub fn of(day: &Day, balance: f64, fair_share_s: i64) -> Self {
        let hourly = |own: &pb::Vehicle| {
            own.cost_per_hour
                + own.cost_per_traveled_hour
                + own.cost_per_kilometer * TYPICAL_KM_PER_HOUR
                + own.fixed_cost / TYPICAL_SHIFT_HOURS
        };
        let fleet = &day.model.vehicles;
        let total = fleet.iter().map(hourly).sum::<f64>() + day.opening.rules.global_duration_cost_per_hour;
        let per_hour = if total > 0.0 { total / fleet.len() as f64 } else { 2.0 * TOKEN_COST_PER_HOUR };
        let per_square_hour =
            balance * balance * per_hour * HOURS_AT_A_TENTH_BEYOND / (0.2 * fair_share_s as f64 / HOUR_S as f64);
        Self {
            horizon_s: day.opening.horizon_s.1 - day.opening.horizon_s.0,
            penalty_multiple: 1.0 + balance * balance * HOURS_AT_A_TENTH_BEYOND,
            is_token: total == 0.0,
            balance: (balance > 0.0 && fair_share_s > 0).then_some((fair_share_s, per_square_hour)),
        }
    }

    /// A vehicle that has a quadratic price of its own keeps that.
    pub fn apply(self, vehicle: &mut pb::Vehicle) {
        if self.is_token {
            (vehicle.cost_per_hour, vehicle.cost_per_traveled_hour) = (TOKEN_COST_PER_HOUR, TOKEN_COST_PER_HOUR);
        }
        let Some((share_s, per_square_hour)) = self.balance else { return };
        let limit = vehicle.route_duration_limit.get_or_insert_default();
        // Google's model wants a hard limit above it, by a day at most and within the horizon.
        let most_s = limit.max_duration.map_or(self.horizon_s.min(share_s + DAY_S - HOUR_S), |most| most.seconds);
        if (1..DAY_S).contains(&(most_s - share_s)) && limit.quadratic_soft_max_duration.is_none() {
            limit.max_duration = duration(most_s);
            limit.quadratic_soft_max_duration = duration(share_s);
            limit.cost_per_square_hour_after_quadratic_soft_max = Some(per_square_hour);
        }
    }
}

/// What must be the same for the costs of two routes of a vehicle to be compared.
pub fn price_of(vehicle: &pb::Vehicle) -> (f64, Option<f64>) {
    (
        vehicle.cost_per_hour,
        vehicle.route_duration_limit.and_then(|limit| limit.cost_per_square_hour_after_quadratic_soft_max),
    )
}

impl Plan {
    /// Takes the fair share from the working times of all vehicles on duty, the unused ones among them.
    pub(super) fn renew_fair_share(&mut self) {
        let on_duty = self.parts().filter(|part| !part.vehicle.ignore && !part.note.has_ended).map(|part| &part.route);
        let working_s =
            |route: &pb::ShipmentRoute| Some(unix_s(route.vehicle_end_time)? - unix_s(route.vehicle_start_time)?);
        let mean_s = on_duty.clone().filter_map(working_s).sum::<i64>() as f64 / on_duty.count().max(1) as f64;
        let share_s = FAIR_SHARE_OF_MEAN * mean_s;
        if (share_s - self.fair_share_s as f64).abs() > DRIFT * share_s {
            self.fair_share_s = share_s as i64;
        }
    }
}
