//! What the fields of a request on the street become. Second 0 is 08:00.

use serde_json::json;

use super::{Freedom, JobId, NodeId, NodeKind, VehicleId};
use crate::scenarios::street::*;

#[test]
fn nodes_go_shipment_by_shipment_and_carry_their_changes_of_load() {
    with_model(request(&[van("van")], &[parcel("a", 1, 3), pair("b", 2, 4)]), |model| {
        let nodes: Vec<_> = model.nodes.iter().map(|node| (node.kind, node.paired)).collect();
        use NodeKind::*;
        assert_eq!(nodes, [(Delivery, false), (Pickup, true), (Delivery, true), (Start, false), (End, false)]);
        assert_eq!([0, 1, 2].map(|node| model.cargo.changes(NodeId(node))[0]), [-3, 1, -1]);
        assert_eq!(model.clock.horizon_s, 36_000);
    });
}

#[test]
fn a_time_between_two_windows_moves_to_the_nearest_edge_and_only_the_last_is_extended() {
    let mut shop = job("shop", 1);
    shop["deliveries"][0]["timeWindows"] = json!([window("08:30", "09:00"), window("14:00", "16:00")]);
    with_model(request(&[van("van")], &[shop]), |model| {
        let node = &mut model.nodes[0];
        assert_eq!([0, 3600, 3601].map(|time_s| node.earliest_from(time_s)), [1800, 3600, 21_600]);
        assert_eq!([21_599, 36_000].map(|time_s| node.latest_until(time_s)), [3600, 28_800]);
        node.extend(600);
        assert_eq!([21_599, 36_000].map(|time_s| node.latest_until(time_s)), [3600, 29_400]);
    });
}

#[test]
fn the_tightest_limit_on_a_ride_counts() {
    let limits = json!({"pickupToDeliveryTimeLimit": "3000s", "pickupToDeliveryAbsoluteDetourLimit": "900s",
        "pickupToDeliveryRelativeDetourLimit": 1.0});
    with_model(request(&[van("van")], &[with(pair("a", 1, 2), limits)]), |model| {
        let ride = model.jobs[0].ride.unwrap();
        assert_eq!([600, 1200, 2400].map(|direct_s| ride.longest_s(direct_s)), [1200, 2100, 3000]);
    });
}

#[test]
fn a_vehicle_has_its_own_pace_extra_service_and_price_for_a_shipment() {
    let slow =
        with(van("slow"), json!({"travelDurationMultiple": 1.5, "extraVisitDurationForVisitType": {"stairs": "120s"}}));
    let mut flat = with(job("a", 2), json!({"costsPerVehicle": [4], "costsPerVehicleIndices": [1]}));
    flat["deliveries"][0]["visitTypes"] = json!(["stairs"]);
    with_model(request(&[van("van"), slow], &[flat]), |model| {
        let seen = [0, 1].map(|index| {
            let (id, node) = (VehicleId(index), &model.nodes[0]);
            let vehicle = &model.vehicles[id];
            let hop = model.hop(vehicle, (vehicle.start, model.nodes[vehicle.start].row), (NodeId(0), node.column));
            (hop.travel_s, hop.meters, vehicle.service_s(node), model.charge(NodeId(0), id))
        });
        assert_eq!(seen, [(1200, 10_000.0, 300, 0.0), (1800, 10_000.0, 420, 4.0)]);
    });
}

#[test]
fn relaxation_levels_become_facts_held_visits_and_a_floor() {
    let visit = |index: usize, is_pickup: bool, clock| json!({"shipmentIndex": index, "isPickup": is_pickup, "startTime": at(clock)});
    let constraint = json!({"injectedSolutionConstraint": {
        "routes": [{"vehicleStartTime": at("08:00"), "vehicleEndTime": at("10:00"), "visits":
            [visit(0, true, "08:10"), visit(1, false, "08:25"), visit(2, false, "08:40"), visit(0, false, "08:55")]}],
        "constraintRelaxations": [{"relaxations": [
            {"level": "RELAX_VISIT_TIMES_AFTER_THRESHOLD", "thresholdVisitCount": 2, "thresholdTime": at("08:20")},
            {"level": "RELAX_ALL_AFTER_THRESHOLD", "thresholdVisitCount": 3, "thresholdTime": at("08:30")}]}],
    }});
    with_model(with(request(&[van("van")], &[pair("a", 1, 4), job("b", 2), job("c", 3)]), constraint), |model| {
        let injected = &model.vehicles[0].injected;
        assert_eq!((injected.facts, injected.held, injected.floor_s, injected.closed), (2, 2, 1200, false));
        assert_eq!((model.nodes[0].window.open_s, model.nodes[0].window.close_s), (600, 600));
        let freedoms = [0, 1, 2].map(|job| model.jobs[JobId(job)].freedom);
        assert_eq!(freedoms, [Freedom::Aboard { pickup: NodeId(0) }, Freedom::Fixed, Freedom::Free]);
    });
}

#[test]
fn the_least_cost_of_a_leg_is_never_above_its_cost_and_close_to_it() {
    let mut dice = fastrand::Rng::with_seed(1);
    let job = |_| {
        let place = json!({"latitude": 50.0 + 0.1 * dice.f64(), "longitude": 8.0 + 0.1 * dice.f64()});
        json!({"deliveries": [{"arrivalLocation": place}]})
    };
    let paid =
        json!({"costPerKilometer": 1, "costPerHour": 1800, "costPerTraveledHour": 1800, "travelDurationMultiple": 1.3});
    let model = json!({"vehicles": [paid], "shipments": (0..9).map(job).collect::<Vec<_>>()});
    let in_straight_lines = json!({"model": model, "useGeodesicDistances": true, "geodesicMetersPerSecond": 7});
    let by_table = request(&[with(van("van"), paid)], &[0, 1, 5].map(|place| parcel("", place, 1)));
    for request in [in_straight_lines, by_table] {
        with_model(request, |model| {
            let (van, visits) = (&model.vehicles[0], model.nodes.iter().zip((0..model.jobs.len() as u32).map(NodeId)));
            for ((from, from_id), (to, to_id)) in
                visits.clone().flat_map(|from| visits.clone().map(move |to| (from, to)))
            {
                let hop = model.hop(van, (from_id, from.row), (to_id, to.column));
                let least =
                    model.least_cost(van, from.row, to.column, |table| table.leaving(from.row)[to.column as usize]);
                // A second costs 1, and is rounded twice.
                let short_by = hop.cost + van.per_s * f64::from(hop.seconds()) - least;
                assert!((0.0..=2.31).contains(&short_by), "{short_by}");
            }
        });
    }
}
