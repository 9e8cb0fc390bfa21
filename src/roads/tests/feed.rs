//! Road tables against a mock server.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use proptest::prelude::*;
use serde_json::{Value, json};

use super::mock_osrm::{At, MockOsrm, Mood, SHAPE, drive};
use crate::api::{json, pb};
use crate::roads::*;
use crate::travel::*;

pub(super) const PATIENCE: Duration = Duration::from_secs(60);
const DEPOT: At = (43.0, 7.0);
const OFF_MAP: At = (61.0, 7.0);
const ISLAND: At = (43.0, -0.5);

#[derive(Default)]
pub(super) struct Memory(Mutex<HashMap<u128, Vec<u8>>>);

impl Cache for Memory {
    fn get(&self, key: u128) -> Option<Vec<u8>> {
        self.0.lock().unwrap().get(&key).cloned()
    }

    fn put(&self, entries: Vec<(u128, Vec<u8>)>) {
        self.0.lock().unwrap().extend(entries);
    }
}

pub(super) fn settings(mock: &MockOsrm) -> Settings {
    Settings { osrm: Some(mock.url.clone()), ..Settings::default() }
}

pub(super) fn feed(settings: &Settings, cache: &Arc<Memory>) -> Feed {
    Feed::new(Source::new(settings).unwrap(), Some(cache.clone()), || ())
}

pub(super) fn town(number: usize) -> At {
    (43.0 + (number % 17) as f64 * 0.001, 7.001 + (number / 17) as f64 * 0.001)
}

pub(super) fn towns(count: usize) -> Vec<At> {
    (0..count).map(town).collect()
}

fn point((latitude, longitude): At) -> Point {
    Point { latitude, longitude, ..Point::default() }
}

pub(super) fn needs(places: &[At]) -> Coverage {
    let mut needs = Coverage::default();
    needs.add_vehicle(&pb::Vehicle::default());
    needs.points.extend(places.iter().copied().map(point));
    needs
}

fn leg_of(vehicle: &pb::Vehicle, supply: &Supply, from: At, to: At) -> (i64, f64) {
    let [from, to] = [from, to].map(|at| Place { tags: &[], point: Some(point(at)) });
    let leg = supply.travel.leg(vehicle, from, to);
    (leg.seconds.into(), leg.meters)
}

pub(super) fn leg(supply: &Supply, from: At, to: At) -> (i64, f64) {
    leg_of(&pb::Vehicle::default(), supply, from, to)
}

fn table(supply: &Supply) -> (&Roads, &Table) {
    let Travel::Roads(roads) = &supply.travel else { panic!("not on roads") };
    (roads, roads.table(&pb::Vehicle::default()))
}

/// Every leg is the server's, whether read by row or by column.
pub(super) fn assert_exact(supply: &Supply, places: &[At]) {
    assert!(!supply.estimated, "{:?}", supply.outage);
    let (roads, table) = table(supply);
    for (&from, &to) in places.iter().flat_map(|from| places.iter().map(move |to| (from, to))) {
        assert_eq!(leg(supply, from, to), drive(from, to), "{from:?} to {to:?}");
        let [row, column] = [from, to].map(|at| roads.find(point(at)).unwrap());
        assert_eq!(table.leaving(row)[column as usize], table.reaching(column)[row as usize]);
    }
}

fn model(vehicle: Value, places: &[At]) -> pb::ShipmentModel {
    let location = |at: &At| json!({"latitude": at.0, "longitude": at.1});
    let shipment =
        |(number, at)| json!({"label": format!("o{number}"), "deliveries": [{"arrivalLocation": location(at)}]});
    let mut van = json!({"label": "van", "startLocation": location(&DEPOT), "endLocation": location(&DEPOT)});
    van.as_object_mut().unwrap().extend(vehicle.as_object().unwrap().clone());
    let shipments: Vec<Value> = places.iter().enumerate().map(shipment).collect();
    json::read(&json!({"vehicles": [van], "shipments": shipments}).to_string()).unwrap()
}

fn supply_for(settings: &Settings, model: &pb::ShipmentModel) -> (Supply, Vec<String>) {
    let supply = feed(settings, &Arc::default()).supply_within(&Coverage::of(model), PATIENCE);
    let warnings = supply.warnings(model).into_iter();
    (
        supply,
        warnings.map(|warning| format!("{}: {}", warning.fault.display_name, warning.fault.error_message)).collect(),
    )
}

#[test]
fn tables_come_in_tiles_and_a_new_place_fetches_only_its_row_and_column() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    assert_exact(&feed.supply_within(&needs(&towns(250)), PATIENCE), &towns(250));
    let (urls, cells) = mock.take_calls();
    assert_eq!((urls.len(), cells), (8, 250 * 250));

    assert_exact(&feed.supply_within(&needs(&towns(251)), PATIENCE), &towns(251));
    assert_eq!(mock.take_calls().1, 2 * 250 + 1);
}

#[test]
fn tiles_shrink_to_a_stricter_server() {
    let mock = MockOsrm::start(7);
    assert_exact(&feed(&settings(&mock), &Arc::default()).supply_within(&needs(&towns(30)), PATIENCE), &towns(30));
}

#[test]
fn a_restart_fetches_nothing_even_with_the_server_down_and_the_places_in_another_order() {
    let (mock, cache) = (MockOsrm::start(100), Arc::default());
    let mut first = feed(&settings(&mock), &cache);
    let with_position = |places: &[At]| {
        let mut needs = needs(places);
        needs.add_stood_at(point(DEPOT));
        needs
    };
    first.supply_within(&needs(&towns(20)), PATIENCE);
    first.supply_within(&with_position(&towns(20)), PATIENCE);
    first.supply_within(&with_position(&towns(22)), PATIENCE);
    mock.set(Mood::Down);

    let mut places: Vec<At> = towns(22).into_iter().rev().collect();
    let supply = feed(&settings(&mock), &cache).supply(&with_position(&places));
    places.push(DEPOT);
    assert_exact(&supply, &places);
}

#[test]
fn an_unknown_place_does_not_spoil_cached_ones() {
    let (mock, cache) = (MockOsrm::start(100), Arc::default());
    feed(&settings(&mock), &cache).supply_within(&needs(&towns(20)), PATIENCE);
    mock.take_calls();
    let places: Vec<At> = towns(21).into_iter().rev().collect();
    assert_exact(&feed(&settings(&mock), &cache).supply_within(&needs(&places), PATIENCE), &places);
    assert_eq!(mock.take_calls().1, 2 * 20 + 1);
}

#[test]
fn damaged_expired_and_foreign_entries_are_fetched_again() {
    let (mock, other, cache) = (MockOsrm::start(100), MockOsrm::start(100), Arc::<Memory>::default());
    let cells_fetched = |mock: &MockOsrm, settings: Settings| {
        assert_exact(&feed(&settings, &cache).supply_within(&needs(&towns(5)), PATIENCE), &towns(5));
        mock.take_calls().1
    };
    assert_eq!(cells_fetched(&mock, settings(&mock)), 25);
    assert_eq!(cells_fetched(&mock, settings(&mock)), 0);
    assert_eq!(cells_fetched(&other, settings(&other)), 25);
    assert_eq!(cells_fetched(&mock, Settings { cache_days: 0, ..settings(&mock) }), 25);
    cache.0.lock().unwrap().values_mut().for_each(|bytes| bytes.truncate(bytes.len() - 1));
    assert_eq!(cells_fetched(&mock, settings(&mock)), 25);
}

#[test]
fn estimates_stand_in_while_the_server_is_down_slow_or_garbled() {
    for mood in [Mood::Down, Mood::Stalled, Mood::Garbled] {
        let mock = MockOsrm::start(100);
        let (woken, wakes) = mpsc::channel();
        let mut feed = Feed::new(Source::new(&settings(&mock)).unwrap(), None, move || _ = woken.send(()));
        feed.supply_within(&needs(&towns(2)), PATIENCE);
        mock.set(mood);

        let limit = if mood == Mood::Stalled { Duration::ZERO } else { PATIENCE / 10 };
        let supply = feed.supply_within(&needs(&towns(3)), limit);
        assert!(supply.estimated);
        assert_eq!(supply.outage.is_some(), mood != Mood::Stalled);
        assert_eq!(leg(&supply, town(0), town(1)), drive(town(0), town(1)));
        assert_eq!(leg(&supply, town(0), town(2)), (29, 289.0), "222 m times 1.3 at 10 m/s");
        assert_eq!(supply.warnings(&model(json!({}), &[]))[0].fault.display_name, "TRAVEL_IS_ESTIMATED");

        mock.set(Mood::Up);
        let mut corrected = supply.clone();
        while corrected.estimated {
            wakes.recv_timeout(PATIENCE).unwrap();
            corrected = feed.supply(&needs(&towns(3)));
        }
        assert_exact(&corrected, &towns(3));
        assert_eq!(corrected.outage, None);
        assert_eq!(leg(&supply, town(0), town(2)), (29, 289.0), "what was handed out never changes");
    }
}

#[test]
fn growing_reuses_the_tables_of_the_plan_before_last() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    let mut published = feed.supply_within(&needs(&towns(40)), PATIENCE);
    let mut addresses = Vec::new();
    for count in 41..50 {
        let next = feed.supply_within(&needs(&towns(count)), PATIENCE);
        assert_exact(&published, &towns(count - 1));
        published = next;
        addresses.push(table(&published).1.leaving(NOWHERE).as_ptr());
    }
    assert_ne!(addresses[0], addresses[1]);
    assert!(addresses.windows(3).all(|three| three[0] == three[2]));
}

#[test]
fn a_survey_for_tables_that_have_since_been_rebuilt_is_completed() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    mock.set(Mood::Stalled);
    // The first is under way. Its last point is then dropped, and comes back behind points that it has never met.
    let others: Vec<At> = (100..140).map(town).collect();
    let last = [&others[..], &[town(79)]].concat();
    feed.supply_within(&needs(&towns(80)), Duration::from_millis(50));
    feed.supply_within(&needs(&others), Duration::ZERO);
    feed.supply_within(&needs(&last), Duration::ZERO);
    mock.set(Mood::Up);
    assert_exact(&feed.supply_within(&needs(&last), PATIENCE), &last);
}

#[test]
fn position_reports_do_not_pile_up() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    for report in 10..200 {
        let mut needs = needs(&towns(10));
        needs.add_stood_at(point(town(report)));
        let supply = feed.supply_within(&needs, PATIENCE);
        assert_exact(&supply, &[town(0), town(9), town(report)]);
        assert!(table(&supply).1.leaving(NOWHERE).len() <= 45);
    }
}

#[test]
fn places_without_a_road_are_named_and_cannot_be_driven_to() {
    let mock = MockOsrm::start(100);
    let (supply, warnings) = supply_for(&settings(&mock), &model(json!({}), &[town(1), OFF_MAP, ISLAND]));
    assert_eq!(
        warnings,
        [
            "PLACE_IS_OFF_THE_MAP: shipment \"o1\" has a place 1930000 m from the nearest road",
            "PLACE_IS_UNREACHABLE: shipment \"o2\" has a place that no vehicle has a road to and back from",
        ]
    );
    for (from, to) in [(DEPOT, OFF_MAP), (OFF_MAP, DEPOT), (town(1), ISLAND), (ISLAND, town(1))] {
        assert_eq!(leg(&supply, from, to).0, i64::from(UNREACHABLE_S));
    }
    let stranded = model(json!({"startLocation": {"latitude": 61, "longitude": 7}}), &[town(1)]);
    assert!(supply_for(&settings(&mock), &stranded).1[0].starts_with("PLACE_IS_OFF_THE_MAP: vehicle \"van\""));
}

#[test]
fn a_place_where_a_vehicle_stood_stays_drivable() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    let far = (62.0, 7.0);
    feed.supply_within(&needs(&[DEPOT, OFF_MAP, far]), PATIENCE);
    let mut needs = needs(&[DEPOT, OFF_MAP, far, town(1)]);
    needs.add_stood_at(point(OFF_MAP));
    let supply = feed.supply_within(&needs, PATIENCE);
    assert_eq!(leg(&supply, OFF_MAP, DEPOT), (260_196, 2_601_965.0));
    assert_eq!(leg(&supply, DEPOT, OFF_MAP), leg(&supply, OFF_MAP, DEPOT));
    assert!(leg(&supply, OFF_MAP, town(1)).0 < i64::from(UNREACHABLE_S));
    assert_eq!(leg(&supply, OFF_MAP, far).0, i64::from(UNREACHABLE_S));
}

#[test]
fn modifiers_are_passed_on_as_far_as_the_server_goes() {
    let mock = MockOsrm::start(100);
    let overseas = (43.0, 21.0);
    let no_ferry = model(json!({"routeModifiers": {"avoidFerries": true}}), &[town(1), overseas]);
    let (supply, warnings) = supply_for(&settings(&mock), &no_ferry);
    assert_eq!(warnings, [""; 0]);
    assert_eq!(leg_of(&no_ferry.vehicles[0], &supply, DEPOT, town(1)).0, drive(DEPOT, town(1)).0 + 100);
    assert_eq!(leg_of(&no_ferry.vehicles[0], &supply, DEPOT, overseas), drive(DEPOT, overseas), "no other way");

    let both = model(json!({"routeModifiers": {"avoidTolls": true, "avoidHighways": true}}), &[town(1)]);
    let expected =
        "ROUTE_MODIFIER_NOT_APPLIED: vehicle \"van\" is routed without avoidTolls: the road server cannot do that";
    assert_eq!(supply_for(&settings(&mock), &both).1, [expected]);
    assert!(mock.take_calls().0.last().unwrap().ends_with("&exclude=motorway"));
    supply_for(
        &settings(&mock),
        &model(json!({"routeModifiers": {"avoidTolls": true, "avoidFerries": true}}), &[town(1)]),
    );
    assert!(mock.take_calls().0.last().unwrap().ends_with("&exclude=ferry"));
}

#[test]
fn heading_and_side_of_road_are_passed_on() {
    let mock = MockOsrm::start(100);
    let waypoint =
        json!({"location": {"latLng": {"latitude": 43.1, "longitude": 7}, "heading": 100}, "sideOfRoad": true});
    supply_for(&settings(&mock), &model(json!({"endLocation": null, "endWaypoint": waypoint}), &[]));
    let urls = mock.take_calls().0;
    assert!(urls.last().unwrap().ends_with("&bearings=;100,45;;100,45&approaches=;curb;;curb"), "{urls:?}");
}

#[test]
fn walkers_have_their_own_server_or_go_straight() {
    let (cars, feet) = (MockOsrm::start(100), MockOsrm::start(100));
    let walker = model(json!({"travelMode": "WALKING"}), &[(43.001, 7.0)]);
    let (supply, warnings) = supply_for(&settings(&cars), &walker);
    assert_eq!(warnings, ["TRAVEL_IS_STRAIGHT_LINES: vehicle \"van\" moves in straight lines: no travel.osrm_walking"]);
    assert_eq!(leg_of(&walker.vehicles[0], &supply, DEPOT, (43.001, 7.0)), (111, 145.0));

    let (_, warnings) = supply_for(&Settings { osrm_walking: Some(feet.url.clone()), ..settings(&cars) }, &walker);
    assert_eq!((warnings.len(), cars.take_calls().1, feet.take_calls().1), (0, 0, 4));
}

#[test]
fn a_new_profile_keeps_what_is_known() {
    let mock = MockOsrm::start(100);
    let mut feed = feed(&settings(&mock), &Arc::default());
    let mut needs = needs(&towns(6));
    feed.supply_within(&needs, PATIENCE);
    mock.take_calls();
    let thrifty: pb::Vehicle = json::read(r#"{"routeModifiers": {"avoidTolls": true}}"#).unwrap();
    needs.add_vehicle(&thrifty);
    let supply = feed.supply_within(&needs, PATIENCE);
    assert_exact(&supply, &towns(6));
    assert_eq!(leg_of(&thrifty, &supply, town(0), town(5)).0, drive(town(0), town(5)).0 + 100);
    assert_eq!(mock.take_calls().1, 36);
}

#[test]
fn shapes_come_from_the_server_once() {
    let mock = MockOsrm::start(100);
    let source = Source::new(&settings(&mock)).unwrap();
    let shape = |to| source.shape(&pb::Vehicle::default(), [point(DEPOT), point(to)], PATIENCE).unwrap();
    for _ in 0..2 {
        assert_eq!(polyline::decode(&shape(town(1)).unwrap()).unwrap(), SHAPE.1);
        assert_eq!(shape(ISLAND), None);
    }
    assert_eq!(mock.take_calls().0.len(), 2);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: proptest::test_runner::RngSeed::Fixed(7), ..ProptestConfig::default() })]

    /// Places come and go, answers arrive at any moment, and old supplies are held for any time.
    #[test]
    fn tables_end_up_exact_after_any_history(steps in prop::collection::vec((0..90_usize, 1..50_usize, 0..3_usize, any::<bool>()), 1..12)) {
        let (mock, cache) = (MockOsrm::start(16), Arc::default());
        let mut feed = feed(&Settings { max_table_size: 16, ..settings(&mock) }, &cache);
        let mut held: [Option<(Supply, Vec<At>)>; 3] = Default::default();
        for (first, count, slot, waits) in steps {
            let places: Vec<At> = (first..first + count).map(town).collect();
            let supply = feed.supply_within(&needs(&places), if waits { PATIENCE } else { Duration::ZERO });
            held[slot] = Some((supply, if waits { places } else { Vec::new() }));
            held.iter().flatten().filter(|held| !held.1.is_empty()).for_each(|held| assert_exact(&held.0, &held.1));
        }
    }
}
