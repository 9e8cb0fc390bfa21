//! Between ruin and recreate, two routes may exchange their tails.
//!
//! Insertion alone almost never finds such a change, and the ruin has just made the room that it needs.

use super::draft::Draft;
use crate::model::{NodeId, Purpose, VehicleId};
use crate::schedule::{Care, Tail};

/// The share of exchanges that may also hand a tail to an idle vehicle.
const SPARE_RATE: f64 = 0.6;
/// In a mixed fleet, the share that hand whole routes to each other's vehicles, whatever the estimate.
const VEHICLE_SWAP_RATE: f64 = 0.03;
/// The first route is cut within this many gaps of where it was ruined.
const CUT_REACH: usize = 5;

impl Draft<'_> {
    /// Tries a ruined route, cut near `gap`, with the others. Returns false if a rule is then broken.
    pub(super) fn swap_tails(&mut self, first: VehicleId, gap: usize, mut bound: f64, care: Option<Care>) -> bool {
        let model = self.model;
        let mut gaps = [gap.saturating_sub(CUT_REACH)..gap + CUT_REACH + 1, 0..usize::MAX];
        let mut outsider = if self.random.chance(SPARE_RATE) { self.any_spare() } else { None };
        let mut ruined = self.journal.originals();
        if model.needs.mixed_fleet && self.random.chance(VEHICLE_SWAP_RATE) {
            outsider = Some(VehicleId(self.random.below(model.vehicles.len()) as u32));
            (gaps, bound, ruined) = ([0..1, 0..1], f64::INFINITY, &[]);
        }
        let mut cheapest = None;
        for other in ruined.iter().map(|route| route.vehicle).chain(outsider) {
            let routes = [&self.solution.routes[first], &self.solution.routes[other]];
            if other != first
                && model.vehicles[other].takes_work()
                && let Some(swap) = self.tail_scanner.cheapest(model, routes, gaps.clone(), bound)
            {
                (cheapest, bound) = (Some((other, swap.gaps)), swap.estimate);
            }
        }
        cheapest.is_none_or(|(other, gaps)| self.exchange_tails(first, other, gaps, care))
    }

    /// Cuts a route in two where that costs least. No ruin gets it past a leg that no good plan has, if that holds it together.
    pub(super) fn divide(&mut self, vehicle: VehicleId, bound: f64) -> bool {
        let Some(spare) = self.any_spare().filter(|&spare| spare != vehicle) else { return false };
        let routes = [&self.solution.routes[vehicle], &self.solution.routes[spare]];
        let swap = self.tail_scanner.cheapest(self.model, routes, [0..usize::MAX, 0..usize::MAX], bound);
        swap.is_some_and(|swap| self.exchange_tails(vehicle, spare, swap.gaps, Some(Care::Quick)))
    }

    fn exchange_tails(&mut self, first: VehicleId, other: VehicleId, gaps: [usize; 2], care: Option<Care>) -> bool {
        let model = self.model;
        let mut tails = std::mem::take(&mut self.tails);
        self.solution.routes[first].copy_tail(model, gaps[0], &mut tails[0]);
        self.solution.routes[other].copy_tail(model, gaps[1], &mut tails[1]);
        let holds = match model.needs.depot_calls {
            true => self.give_tails_with_loads([first, other], gaps, &mut tails, care),
            false => self.give_tail(first, gaps[0], &tails[1], care) && self.give_tail(other, gaps[1], &tails[0], care),
        };
        self.tails = tails;
        holds && self.sums.active_vehicles <= self.max_active_vehicles
    }

    /// What a tail delivers from its vehicle's last call at a depot is loaded at the other's. If a route then breaks a
    /// rule, it gives up shipments as in a ruin.
    fn give_tails_with_loads(
        &mut self,
        vehicles: [VehicleId; 2],
        gaps: [usize; 2],
        tails: &mut [Tail; 2],
        care: Option<Care>,
    ) -> bool {
        let model = self.model;
        let held = vehicles.map(|vehicle| model.vehicles[vehicle].injected.held);
        let heads = [0, 1].map(|side| &self.solution.routes[vehicles[side]].visits()[held[side]..gaps[side]]);
        let is_loading = |node: NodeId| model.purposes[node] == Purpose::Loading;
        let leaves = |side: usize, node: NodeId| {
            is_loading(node) && tails[side].nodes().any(|own| model.nodes[own].job == model.nodes[node].job)
        };
        let visits = [(0, 1), (1, 0)].map(|(side, other)| {
            let call_end =
                heads[side].iter().rposition(|stop| is_loading(stop.node)).map_or(heads[side].len(), |last| last + 1);
            let (before, after) = heads[side].split_at(call_end);
            let staying = before.iter().filter(|stop| !leaves(side, stop.node));
            let coming = heads[other].iter().filter(|stop| leaves(other, stop.node));
            let tail = &self.solution.routes[vehicles[other]].visits()[gaps[other]..];
            Vec::from_iter(staying.chain(coming).chain(after).chain(tail).copied())
        });
        let mut holds = [false; 2];
        for (side, stops) in visits.into_iter().enumerate() {
            self.solution.routes[vehicles[side]].copy_tail(model, held[side], &mut tails[side]);
            tails[side].set_stops(stops);
            holds[side] = self.give_tail(vehicles[side], held[side], &tails[side], care);
        }
        (0..2).all(|side| holds[side] || self.cut_until_feasible(vehicles[side], care).is_ok())
    }

    pub(super) fn give_tail(&mut self, vehicle: VehicleId, gap: usize, tail: &Tail, care: Option<Care>) -> bool {
        tail.nodes().for_each(|node| self.seat(self.model.nodes[node].job, Some(vehicle)));
        self.edit(vehicle, |draft| {
            draft.solution.routes[vehicle].replace_tail(draft.model, gap, tail);
            draft.judge(vehicle, care).is_ok()
        })
    }
}
