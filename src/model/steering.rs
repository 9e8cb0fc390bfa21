//! Prices that guide the search and appear in no response.

use super::{ChangePrices, Commitments, HOUR_S, JobId, LeastPrices, Model, Rank};
use crate::travel::UNREACHABLE_S;

/// Small enough never to outweigh a real price, large enough to show in an `f64` total.
const TIE_BREAK_SHARE: f64 = 1e-7;
/// Where a table has distances but no durations, ties are broken as if it were driven at this speed.
const TIE_BREAK_METERS_PER_S: f64 = 100.0;
const SAMPLED_LEGS: usize = 64;
/// The driving that it must save to stop twice at one address.
const SECOND_STOP_S: f64 = 120.0;
/// A second of lateness costs as much as this many of driving, and so many of them as much as another vehicle.
const LATENESS_IN_DRIVING_PRICES: f64 = 1000.0;
const LATENESS_WORTH_A_VEHICLE_S: f64 = 60.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Steering {
    /// What a second of driving typically costs, all prices together. Always positive.
    pub driving_per_s: f64,
    pub vehicle_change: f64,
    pub order_change: f64,
    /// The price of moving a visit from its injected time.
    pub eta_per_s: f64,
    /// The price of serving a visit after its last window, where that is allowed. It dwarfs every real price.
    pub lateness_per_s: f64,
    /// The lowest price of a working vehicle's time.
    least_per_s: f64,
}

impl Model<'_> {
    pub(super) fn steer(&mut self, commitments: &Commitments) {
        let real_per_s = self.typical_driving_per_s();
        let reference_per_s = if real_per_s > 0.0 { real_per_s } else { self.least_price() / HOUR_S };
        let tie_break_per_s = TIE_BREAK_SHARE * reference_per_s;
        for vehicle in &mut self.vehicles {
            vehicle.per_travel_s += tie_break_per_s;
            vehicle.per_meter += tie_break_per_s / TIE_BREAK_METERS_PER_S;
            vehicle.least_prices = LeastPrices::new(vehicle);
        }
        let driving_per_s = real_per_s + tie_break_per_s;
        let working = self.vehicles.iter().filter(|vehicle| vehicle.takes_work());
        let dearest_vehicle = working.clone().map(|vehicle| vehicle.fixed_cost).fold(0.0, f64::max);
        let is_all_free = self
            .vehicles
            .iter()
            .enumerate()
            .all(|(index, own)| !own.takes_work() || commitments.vehicle(index).is_waiting);
        let prices = if is_all_free { ChangePrices::default() } else { commitments.change_prices };
        self.steering = Steering {
            least_per_s: working.map(|vehicle| vehicle.per_s).reduce(f64::min).unwrap_or(0.0),
            driving_per_s,
            vehicle_change: prices.vehicle_s * driving_per_s,
            order_change: prices.order_s * driving_per_s,
            eta_per_s: prices.eta_s * driving_per_s / HOUR_S,
            lateness_per_s: LATENESS_IN_DRIVING_PRICES * driving_per_s + dearest_vehicle / LATENESS_WORTH_A_VEHICLE_S,
        };
        self.price_displacement();
        for (vehicle, own) in self.vehicles.iter_mut().zip(&commitments.vehicles) {
            (vehicle.trips.has_begun, vehicle.is_waiting) = (own.is_on_a_trip, own.is_waiting);
            vehicle.trips.price = own.trip_price_s.map_or(0.0, |price_s| dearest_vehicle + price_s * driving_per_s);
        }
        if self.is_running_day {
            let addresses = self.shared_addresses();
            self.transitions.price_addresses(addresses, SECOND_STOP_S * driving_per_s);
        }
    }

    /// An optional shipment that has a place keeps it against all that want one at no higher a penalty, even together.
    fn price_displacement(&mut self) {
        let wanting = self.jobs.iter().filter(|job| job.home.is_none() && job.is_movable());
        let mut penalties: Vec<f64> = wanting.filter_map(|job| job.penalty).collect();
        penalties.sort_unstable_by(f64::total_cmp);
        let mut sums = vec![0.0];
        penalties.iter().for_each(|penalty| sums.push(sums[sums.len() - 1] + penalty));
        for job in self.jobs.iter_mut().filter(|job| job.home.is_some()) {
            let is_injected = job.open_nodes().any(|node| self.nodes[node].order > 0);
            let own = job.penalty.filter(|_| job.rank == Rank::Planned && is_injected);
            let rivals = own.map_or(0, |own| penalties.partition_point(|&other| other <= own));
            job.displacement_cost = self.steering.vehicle_change + sums[rivals];
        }
    }

    /// What a shipment adds wherever it goes, or if it is left out, unless its service takes the place of waiting.
    #[inline]
    pub fn service_cost(&self, id: JobId) -> f64 {
        if self.steering.least_per_s == 0.0 {
            return 0.0;
        }
        let job = &self.jobs[id];
        let shortest_s = job.open_nodes().map(|node| self.nodes[node].service_s).min().unwrap_or(0);
        let cost = self.steering.least_per_s * f64::from(shortest_s) * if job.is_open_pair() { 2.0 } else { 1.0 };
        job.penalty.map_or(cost, |penalty| cost.min(penalty))
    }

    fn typical_driving_per_s(&self) -> f64 {
        let fleet: Vec<_> = self.vehicles.iter().filter(|vehicle| !vehicle.source.ignore).collect();
        let Some(first) = fleet.first() else { return 0.0 };
        let (mut seconds, mut meters) = (0.0, 0.0);
        for pair in self.nodes.windows(2).step_by(self.nodes.len().div_ceil(SAMPLED_LEGS)) {
            let leg = self.drive(first, pair[0].row, pair[1].column);
            if leg.seconds < UNREACHABLE_S {
                seconds += f64::from(leg.seconds);
                meters += leg.meters;
            }
        }
        let meters_per_s = if seconds > 0.0 { meters / seconds } else { 1.0 };
        let own = fleet.iter().map(|vehicle| vehicle.per_s + vehicle.per_travel_s + vehicle.per_meter * meters_per_s);
        (own.sum::<f64>() + self.span_per_s) / fleet.len() as f64
    }

    /// The least of the prices that a request without prices for driving is likely to have, and at most 1.
    fn least_price(&self) -> f64 {
        let fixed = self.vehicles.iter().map(|vehicle| vehicle.fixed_cost);
        let penalties = self.jobs.iter().filter_map(|job| job.penalty);
        let visits = self.nodes.iter().map(|node| node.cost);
        fixed.chain(penalties).chain(visits).filter(|&price| price > 1e-9).fold(1.0, f64::min)
    }
}
