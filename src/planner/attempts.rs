//! Where an order would go on each vehicle, or what keeps it off.

use super::build::{DepotCalls, Holds, Scope};
use super::inputs::{Planner, Withheld};
use super::plan::Plan;
use crate::api::fault::describe;
use crate::engine::{self, Attempt};

impl Planner<'_> {
    /// By vehicle, at the time `now_s`; empty for an order that has nothing left to plan.
    /// The day has the departures that the clock implies.
    pub fn attempts(self, plan: &Plan, now_s: i64, order: usize) -> Result<Vec<Attempt>, Withheld> {
        let plan = Plan { time_s: now_s, ..plan.clone() };
        let mut attempts = self.attempts_with(&plan, order, Holds::Kept, DepotCalls::AsPlanned)?;
        let fits = |attempt: &Attempt| matches!(attempt, Attempt::Fits { .. });
        if !attempts.iter().any(fits) && self.day.orders[order].has_load() && self.allows_trips() {
            let with_trips = self.attempts_with(&plan, order, Holds::Kept, DepotCalls::ForRoom)?;
            attempts.iter_mut().zip(with_trips).filter(|(_, other)| fits(other)).for_each(|(own, other)| *own = other);
        }
        if attempts.iter().all(fits) || !self.is_in_time(&plan, order) || plan.parts().all(|part| part.note.held == 0) {
            return Ok(attempts);
        }
        let fits_anywhere = attempts.iter().any(fits);
        // A repair would let a held stop yield. Where it cannot, it is in the way, which is not the order's fault.
        let yielding = self.attempts_with(&plan, order, Holds::Yielding(None), DepotCalls::AsPlanned)?;
        let unheld = self.attempts_with(&plan, order, Holds::Ignored, DepotCalls::AsPlanned)?;
        for (id, ((attempt, yielding), unheld)) in attempts.iter_mut().zip(yielding).zip(unheld).enumerate() {
            let is_on_time = plan.part(id).is_some_and(|part| part.late.iter().all(|late| late.done));
            if fits(&yielding) && is_on_time && !fits_anywhere {
                *attempt = yielding;
            } else if matches!(attempt, Attempt::Impossible(_)) && !matches!(unheld, Attempt::Impossible(_)) {
                *attempt = Attempt::NoRoom("the stops that it is committed to");
            }
        }
        Ok(attempts)
    }

    fn attempts_with(
        self,
        plan: &Plan,
        order: usize,
        holds: Holds,
        depot_calls: DepotCalls,
    ) -> Result<Vec<Attempt>, Withheld> {
        let vehicles: Vec<_> = (0..self.day.vehicles.len()).collect();
        let (stale, _) = super::stale::find(self.day, plan, plan.time_s);
        let stale = if holds == Holds::Kept { Vec::from_iter(stale) } else { vehicles.clone() };
        let offered = &[(order, None)];
        let built = self
            .build(plan, Scope { vehicles: &vehicles, stale: &stale, offered, holds, depot_calls, ..Scope::default() });
        let Some(index) = built.assembly.entries.iter().position(|entry| entry.order() == Some(order)) else {
            return Ok(Vec::new());
        };
        let request = built.assembly.request();
        let mut excluded = request.injected_solution_constraint.iter().flat_map(|own| &own.skipped_shipments);
        if excluded.any(|skipped| skipped.index as usize == index) {
            let cause = "its windows not being open today, or no vehicle being able to load it";
            return Ok(vec![Attempt::Impossible(cause); vehicles.len()]);
        }
        let factors = self.traffic_factors();
        engine::attempts(self.problem(&request, &built.commitments, factors.as_ref()), index)
            .map_err(|faults| Withheld { causes: faults.iter().map(|fault| (describe(fault), None)).collect() })
    }
}
