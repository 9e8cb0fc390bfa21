//! How surely each waiting order should leave before the next wave.
//!
//! By iterative conditional dispatch (Lan and others, 2024). The waiting orders are planned several times, each time
//! beside another sample of coming ones. Orders that mostly go, or mostly stay, are then held to that, and the rest are
//! tried again. Nothing but the votes is kept of those plans.

use std::ops::Range;

use super::build::Built;
use super::inputs::Planner;
use crate::api::pb;
use crate::day::windows;
use crate::engine::{self, Commitments, Problem, Random, Rank, Search, ShipmentCommitment, VehicleCommitment};
use crate::history::Outlook;
use crate::travel::{Place, StraightLines, Travel, UNREACHABLE_S};

const ROUNDS: usize = 2;
const SCENARIOS_A_ROUND: usize = 7;
/// With at least this share of a round's votes an order goes in later rounds, and with at most that it stays.
const GOES: f64 = 0.6;
const STAYS: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
enum Choice {
    Open,
    Goes,
    Stays,
}

pub struct Poll<'a> {
    planner: Planner<'a>,
    outlook: &'a Outlook,
    /// The waiting vehicles and their orders, with no routes.
    request: pb::OptimizeToursRequest,
    commitments: Commitments,
    /// By shipment.
    orders: Vec<Option<usize>>,
}

impl<'a> Poll<'a> {
    pub fn new(planner: Planner<'a>, outlook: &'a Outlook, Built { assembly, mut commitments, .. }: Built) -> Self {
        let request = pb::OptimizeToursRequest { injected_solution_constraint: None, ..assembly.request() };
        let homeless = |own: &mut ShipmentCommitment| (own.home, own.rank) = (None, Rank::Planned);
        commitments.shipments.iter_mut().for_each(homeless);
        Self {
            planner,
            outlook,
            request,
            commitments,
            orders: assembly.entries.iter().map(|own| own.order()).collect(),
        }
    }

    /// For each order, the share of the votes for its going; none for one that must. Nothing if time was too short.
    pub fn votes(&self, search: Search) -> Option<Vec<(usize, Option<f64>)>> {
        let (factors, count) = (self.planner.traffic_factors(), self.orders.len());
        let (mut choices, mut shares) = (vec![Choice::Stays; count], vec![Some(0.0); count]);
        let (request, commitments) = self.scenario(&[self.planner.start_after_s(self.outlook)], &choices, &[]);
        let urgent = engine::detect_infeasible(self.planner.problem(&request, &commitments, factors.as_ref())).ok()?;
        if !urgent.is_empty() {
            choices.fill(Choice::Open);
        }
        for index in urgent.iter().map(|own| own.index as usize) {
            (choices[index], shares[index]) = (Choice::Goes, None);
        }
        let (travel, mut random) = (self.travel(), Random::new(search.seed));
        let share = 1.0 / (ROUNDS * SCENARIOS_A_ROUND) as f64;
        for round in 0..ROUNDS {
            let (mut votes, mut voters) = (vec![0.0; count], 0.0);
            // A scenario takes a while to set up, so a short search passes some over.
            let ends = (1..=SCENARIOS_A_ROUND).map(|turn| (round * SCENARIOS_A_ROUND + turn) as f64 * share);
            for until in ends.filter(|&until| choices.contains(&Choice::Open) && (search.time_used)() < until) {
                let drawn =
                    self.outlook.orders.iter().enumerate().map(|(index, own)| (index, own.count + random.unit()));
                let sample: Vec<_> =
                    drawn.flat_map(|(index, count)| std::iter::repeat_n(index, count as usize)).collect();
                let (request, commitments) = self.scenario(&self.outlook.waves_s, &choices, &sample);
                let problem =
                    Problem { travel: &travel, ..self.planner.problem(&request, &commitments, factors.as_ref()) };
                let seed = random.next();
                let answer =
                    search.stage(until, share, |search| engine::replan(problem, Search { seed, ..search })).ok()?;
                votes
                    .iter_mut()
                    .zip(self.going(&answer.response, &choices))
                    .for_each(|(own, goes)| *own += f64::from(goes));
                voters += 1.0;
            }
            if voters == 0.0 && round == 0 && choices.contains(&Choice::Open) {
                return None;
            }
            for index in (0..count).filter(|_| voters > 0.0) {
                if choices[index] == Choice::Open {
                    let share = votes[index] / voters;
                    shares[index] = Some(share);
                    choices[index] = match share {
                        _ if share >= GOES => Choice::Goes,
                        _ if share <= STAYS => Choice::Stays,
                        _ => Choice::Open,
                    };
                }
            }
        }
        Some(self.orders.iter().zip(shares).filter_map(|(order, share)| Some(((*order)?, share))).collect())
    }

    /// By waiting shipment: its route cannot wait for the next wave.
    fn going(&self, response: &pb::OptimizeToursResponse, choices: &[Choice]) -> Vec<bool> {
        let mut goes = vec![false; choices.len()];
        for route in &response.routes[..self.commitments.vehicles.len()] {
            let shipments = route.visits.iter().map(|visit| visit.shipment_index as usize);
            if self.outlook.is_before(route) || shipments.clone().any(|index| choices[index] == Choice::Goes) {
                shipments.for_each(|index| goes[index] = true);
            }
        }
        goes
    }

    /// The fleet as it is, and once more from each of `starts_s` on. An order may only take a vehicle that leaves as was
    /// chosen for it, or once it has come.
    fn scenario(
        &self,
        starts_s: &[i64],
        choices: &[Choice],
        sample: &[usize],
    ) -> (pb::OptimizeToursRequest, Commitments) {
        let (mut request, mut commitments) = (self.request.clone(), self.commitments.clone());
        let (model, count) = (request.model.get_or_insert_default(), commitments.vehicles.len());
        for (&start_s, index) in starts_s.iter().flat_map(|start_s| (0..count).map(move |index| (start_s, index))) {
            let mut vehicle = model.vehicles[index].clone();
            vehicle.ignore |= !windows::open_from(&mut vehicle.start_time_windows, start_s);
            model.vehicles.push(vehicle);
            commitments.vehicles.push(VehicleCommitment { start_margin_s: None, ..commitments.vehicles[index] });
        }
        model.max_active_vehicles = (!self.planner.allows_trips()).then_some(count as i32);
        let allow = |shipment: &mut pb::Shipment, fleets: Range<usize>| {
            let own = Some(&shipment.allowed_vehicle_indices).filter(|own| !own.is_empty());
            let own = own.cloned().unwrap_or_else(|| (0..count as i32).collect());
            shipment.allowed_vehicle_indices =
                fleets.flat_map(|fleet| own.iter().map(move |index| index + (fleet * count) as i32)).collect();
            (shipment.costs_per_vehicle, shipment.costs_per_vehicle_indices) = Default::default();
        };
        let fleets = starts_s.len() + 1;
        for (shipment, choice) in model.shipments.iter_mut().zip(choices) {
            allow(shipment, usize::from(*choice == Choice::Stays)..if *choice == Choice::Goes { 1 } else { fleets });
        }
        for expected in sample.iter().map(|&index| &self.outlook.orders[index]) {
            let mut shipment = expected.shipment.clone();
            allow(&mut shipment, expected.wave + 1..fleets);
            model.shipments.push(shipment.into());
        }
        (request, commitments)
    }

    /// Road tables lack the places of other days, so scenarios drive in straight lines, as slowly as the roads do.
    fn travel(&self) -> Travel {
        let (roads @ Travel::Roads(_), Some(model)) = (self.planner.travel, &self.request.model) else {
            return self.planner.travel.clone();
        };
        let straight = Travel::Straight(StraightLines { meters_per_second: 1.0, detour_factor: 1.0 });
        let vehicle = pb::Vehicle { travel_duration_multiple: None, ..model.vehicles[0].clone() };
        let visits = model.shipments.iter().flat_map(|own| own.deliveries.iter().chain(&own.pickups).take(1));
        let places = Vec::from_iter([Place::start(&vehicle)].into_iter().chain(visits.map(Place::arrival)));
        let [mut seconds, mut meters, mut straight_meters] = [1.0; 3];
        for &[from, to] in places.array_windows() {
            let leg = roads.leg(&vehicle, from, to);
            if leg.seconds < UNREACHABLE_S {
                (seconds, meters) = (seconds + f64::from(leg.seconds), meters + leg.meters);
                straight_meters += straight.leg(&vehicle, from, to).meters;
            }
        }
        Travel::Straight(StraightLines { meters_per_second: meters / seconds, detour_factor: meters / straight_meters })
    }
}
