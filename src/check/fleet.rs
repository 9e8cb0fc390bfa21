//! Rules across routes: what is served and skipped, active vehicles, and precedence.

use super::costs::{Costs, Key};
use super::metrics::Totals;
use super::route::Tally;
use super::{Case, Faults, MadeVisits, Named, hours};
use crate::api::pb;
use crate::api::time::seconds;

/// What the whole plan really comes to.
#[derive(Default)]
pub struct FleetTally {
    pub used_vehicles: i32,
    pub skipped_mandatory_shipments: i32,
    /// From the first start to the last end.
    pub span_s: Option<(i64, i64)>,
    pub totals: Totals,
    pub costs: Costs,
}

pub fn check(
    faults: &mut Faults,
    case: &Case,
    response: &pb::OptimizeToursResponse,
    made: &[MadeVisits],
    tallies: &[Option<Tally>],
) -> FleetTally {
    faults.leave_routes();
    let (model, mut fleet) = (case.model, FleetTally::default());
    for tally in tallies.iter().flatten() {
        let (start_s, end_s) = fleet.span_s.unwrap_or(tally.span_s);
        fleet.span_s = Some((start_s.min(tally.span_s.0), end_s.max(tally.span_s.1)));
        fleet.used_vehicles += 1;
        fleet.totals.add(&tally.totals);
        fleet.costs.add_all(&tally.costs);
    }
    let (start_s, end_s) = fleet.span_s.unwrap_or_default();
    fleet.costs.add(Key::GlobalDuration, hours(end_s - start_s) * model.global_duration_cost_per_hour);
    skips(faults, model, response, made, &mut fleet);
    let active = response.routes.iter().filter(|route| !route.visits.is_empty()).count();
    let most = model.max_active_vehicles.unwrap_or(i32::MAX) as usize;
    faults.require(active <= most, format_args!("{active} vehicles are active; maxActiveVehicles is {most}"));
    for (index, rule) in model.precedence_rules.iter().enumerate() {
        let time_s = |shipment: i32, is_delivery| Some(made.get(shipment as usize)?[usize::from(is_delivery)]?.time_s);
        let first_s = time_s(rule.first_index(), rule.first_is_delivery);
        if let Some((first_s, second_s)) = first_s.zip(time_s(rule.second_index(), rule.second_is_delivery)) {
            let early_s = first_s + seconds(rule.offset_duration) - second_s;
            faults.require(
                early_s <= 0,
                format_args!("the second visit of precedence rule {index} is {early_s} s early"),
            );
        }
    }
    fleet
}

fn skips(
    faults: &mut Faults,
    model: &pb::ShipmentModel,
    response: &pb::OptimizeToursResponse,
    made: &[MadeVisits],
    fleet: &mut FleetTally,
) {
    let mut listings = vec![0_usize; model.shipments.len()];
    for skipped in &response.skipped_shipments {
        match listings.get_mut(skipped.index as usize) {
            Some(count) => *count += 1,
            None => faults.add(format_args!("skipped shipment {} is not in the request", skipped.index)),
        }
    }
    for (index, shipment) in model.shipments.iter().enumerate() {
        let (name, listed) = (Named("shipment", index, &shipment.label), listings[index]);
        faults.require(listed <= 1, format_args!("{name} is listed as skipped twice"));
        if shipment.ignore {
            continue;
        }
        if made[index].iter().any(Option::is_some) {
            faults.require(listed == 0, format_args!("{name} is both performed and listed as skipped"));
        } else {
            faults.require(listed > 0, format_args!("{name} is neither performed nor listed as skipped"));
            fleet.costs.add(Key::Penalty, shipment.penalty_cost());
            fleet.skipped_mandatory_shipments += i32::from(shipment.penalty_cost.is_none());
        }
    }
}
