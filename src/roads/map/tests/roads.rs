//! One test for each rule of the road.

use super::map_file::{MapFile, degrees};
use super::{Map, STREET, load};
use crate::api::{json, pb};
use crate::roads::polyline;
use crate::roads::router::Router;
use crate::travel::{Point, RoadProfile};

const WALKER: &str = r#"{"travelMode": "WALKING"}"#;

fn at(x: f64, y: f64) -> Point {
    let (latitude, longitude) = degrees(x, y);
    Point { latitude, longitude, ..Point::default() }
}

fn map(file: &MapFile) -> Map {
    load(&file.bytes(), "").unwrap()
}

/// Seconds and metres, which must be the same whichever end the search begins at.
fn leg_of(vehicle: &str, map: &Map, from: Point, to: Point) -> Option<(i32, i32)> {
    let profile = RoadProfile::of(&json::read::<pb::Vehicle>(vehicle).unwrap());
    let there = map.legs(profile, &[from], &[to]).unwrap().there[0][1];
    assert_eq!(there, map.legs(profile, &[to], &[from]).unwrap().back[0][0]);
    (!there.is_unreachable()).then_some((there.seconds, there.meters as i32))
}

fn meters(map: &Map, from: Point, to: Point) -> Option<i32> {
    leg_of("{}", map, from, to).map(|leg| leg.1)
}

/// Way 1 goes from 11 to 31 in 200 m, and way 2 in 600 m. A dead end leads to each of those junctions.
fn short_cut(tags: &str) -> MapFile {
    let file = MapFile::default().way(&[11, 21, 31], tags).way(&[11, 13, 33, 31], STREET);
    file.way(&[1, 11], STREET).way(&[31, 41], STREET)
}

/// Eastwards and back, less the dead ends.
fn across(vehicle: &str, map: &Map) -> [i32; 2] {
    let (west, east) = (at(0.5, 1.0), at(3.5, 1.0));
    [(west, east), (east, west)].map(|(from, to)| leg_of(vehicle, map, from, to).unwrap().1 - 100)
}

#[test]
fn one_ways_and_access_decide_who_takes_a_short_cut() {
    let cases = [
        ("", [200, 200], 200),
        ("oneway=yes", [200, 600], 200),
        ("oneway=-1", [600, 200], 200),
        ("oneway=reversible", [600, 600], 200),
        ("junction=roundabout", [200, 600], 200),
        ("motor_vehicle:backward=no", [200, 600], 200),
        ("access=no", [600, 600], 600),
        ("access=no|motorcar=yes|foot=yes", [200, 200], 200),
        ("motor_vehicle=agricultural", [600, 600], 200),
        ("access=private", [600, 600], 600),
        ("foot=no", [200, 200], 600),
    ];
    for (tags, driven, walked) in cases {
        let map = map(&short_cut(&format!("{STREET}|{tags}")));
        assert_eq!((across("{}", &map), across(WALKER, &map)), (driven, [walked; 2]), "{tags}");
    }
    for (tags, driven, walked) in [
        ("highway=footway", [600; 2], 200),
        ("highway=motorway", [200, 600], 600),
        ("highway=construction", [600; 2], 600),
    ] {
        let map = map(&short_cut(tags));
        assert_eq!((across("{}", &map), across(WALKER, &map)), (driven, [walked; 2]), "{tags}");
    }
}

#[test]
fn a_road_for_local_traffic_is_taken_to_a_door_on_it() {
    for tags in ["highway=residential|access=destination", "highway=pedestrian|motor_vehicle=delivery"] {
        assert_eq!(meters(&map(&short_cut(tags)), at(0.5, 1.0), at(2.0, 1.0)), Some(150), "{tags}");
    }
}

#[test]
fn barriers_stop_those_whom_they_are_for() {
    let cases =
        [("bollard", 600, 200), ("gate", 200, 200), ("gate|access=no", 600, 600), ("bollard|motorcar=yes", 200, 200)];
    for (barrier, driven, walked) in cases {
        let map = map(&short_cut(STREET).tag(21, &format!("barrier={barrier}")));
        assert_eq!((across("{}", &map)[0], across(WALKER, &map)[0]), (driven, walked), "{barrier}");
    }
}

#[test]
fn low_bridges_and_weak_ones_are_closed_to_large_vans() {
    let cases = [
        ("maxheight=2.5", 600),
        ("maxheight=9'6\"", 200),
        ("maxheight=8'", 600),
        ("maxweight=2800 kg", 600),
        ("maxweight=3.5", 200),
    ];
    for (limit, driven) in cases {
        let file = short_cut(&format!("{STREET}|{limit}"));
        let large = load(&file.bytes(), "height_meters = 2.7\nweight_tonnes = 3.5").unwrap();
        assert_eq!([across("{}", &large)[0], across("{}", &map(&file))[0]], [driven, 200], "{limit}");
    }
}

#[test]
fn any_mix_of_roads_is_avoided_unless_there_is_no_other() {
    let kinds = [
        ("highway=primary|toll=yes", "avoidTolls"),
        ("highway=motorway", "avoidHighways"),
        ("route=ferry|duration=0:00:10", "avoidFerries"),
    ];
    for (index, (tags, _)) in kinds.iter().enumerate() {
        let map = map(&short_cut(tags));
        for mix in 0..8 {
            let modifiers: Vec<_> =
                (0..3).map(|kind| format!("\"{}\": {}", kinds[kind].1, mix >> kind & 1 == 1)).collect();
            let vehicle = format!("{{\"routeModifiers\": {{{}}}}}", modifiers.join(","));
            assert_eq!(across(&vehicle, &map)[0], if mix >> index & 1 == 1 { 600 } else { 200 }, "{tags} {vehicle}");
        }
    }
    let strait =
        MapFile::default().way(&[1, 11], STREET).way(&[11, 31], "route=ferry|duration=20").way(&[31, 41], STREET);
    let sailor = r#"{"routeModifiers": {"avoidFerries": true}}"#;
    assert_eq!(leg_of(sailor, &map(&strait), at(0.0, 1.0), at(4.0, 1.0)), Some((1200 + 29, 400)));
    let mall = map(&short_cut("highway=corridor"));
    let outdoors = r#"{"travelMode": "WALKING", "routeModifiers": {"avoidIndoor": true}}"#;
    assert_eq!([across(WALKER, &mall)[0], across(outdoors, &mall)[0]], [200, 600]);
}

#[test]
fn speeds_follow_the_kind_of_road_its_limit_and_its_signals() {
    let seconds = |tags: &str, node: &str, vehicle: &str| {
        let file = MapFile::default().way(&[0, 50, 90], tags).tag(50, node);
        leg_of(vehicle, &map(&file), at(0.0, 0.0), at(9.0, 0.0)).unwrap().0
    };
    assert_eq!(
        [seconds(STREET, "", "{}"), seconds(STREET, "highway=traffic_signals", "{}"), seconds(STREET, "", WALKER)],
        [130, 132, 648]
    );
    let limits = ["50", "30 mph", "DE:zone30", "signals"]
        .map(|limit| seconds(&format!("highway=primary|maxspeed={limit}"), "", "{}"));
    assert_eq!(limits, [81, 84, 135, 50]);
}

/// Ways 1 to 4 lead from the junction 22 west, east, south and north. Way 5 joins the northern arm to the eastern.
fn crossing() -> MapFile {
    let arms = [2, 42, 20, 24].into_iter().fold(MapFile::default(), |file, end| file.way(&[22, end], STREET));
    arms.way(&[24, 44, 42], STREET)
}

#[test]
fn a_turn_across_the_traffic_takes_longer_on_either_side_of_the_road() {
    let turns =
        |map: &Map| [at(3.0, 2.0), at(2.0, 1.0), at(2.0, 3.0)].map(|to| leg_of("{}", map, at(1.0, 2.0), to).unwrap().0);
    assert_eq!(turns(&map(&crossing())), [29, 31, 34]);
    assert_eq!(turns(&load(&crossing().bytes(), "driving_side = 'left'").unwrap()), [29, 34, 31]);
    assert_eq!(
        turns(&map(&crossing().way(&[77, 78, 88, 87, 77], "highway=primary|junction=roundabout"))),
        [29, 34, 31]
    );
}

#[test]
fn turn_restrictions_bind_vans_only() {
    let north = |to: i64, tags: &str, vehicle: &str| {
        let file =
            crossing().relation(&[("from", 1, 1), ("via", 0, 22), ("to", 1, to)], &format!("type=restriction|{tags}"));
        leg_of(vehicle, &map(&file), at(1.0, 2.0), at(2.0, 3.0)).unwrap().1
    };
    assert_eq!(north(4, "restriction=no_left_turn", "{}"), 800);
    assert_eq!(north(2, "restriction=only_straight_on", "{}"), 800);
    assert_eq!(north(4, "restriction=no_left_turn", WALKER), 200);
    for tags in ["restriction=no_left_turn|except=bicycle;motorcar", "restriction:hgv=no_left_turn"] {
        assert_eq!(north(4, tags, "{}"), 200, "{tags}");
    }
}

#[test]
fn a_restriction_by_way_of_a_road_binds_only_those_who_come_from_its_first() {
    let file = MapFile::default().way(&[10, 11], STREET).way(&[11, 21, 31], STREET).way(&[31, 30], STREET);
    let file = file.way(&[1, 11], STREET).way(&[31, 61], STREET).tag(21, "highway=traffic_signals");
    let map =
        map(&file.relation(&[("from", 1, 1), ("via", 1, 2), ("to", 1, 3)], "type=restriction|restriction=no_u_turn"));
    let to = at(3.0, 0.5);
    assert_eq!([meters(&map, at(1.0, 0.5), to), meters(&map, at(0.5, 1.0), to)], [Some(500), Some(300)]);
    assert_eq!([meters(&map, at(1.0, 0.5), at(2.5, 1.0)), meters(&map, at(1.5, 1.0), to)], [Some(200), Some(200)]);
}

#[test]
fn heading_and_side_of_road_fix_the_direction_at_a_door() {
    let block = map(&MapFile::default().way(&[11, 51, 53, 13, 11], STREET));
    let (west, door) = (at(2.0, 1.0), at(3.0, 1.1));
    let there = |door: Point| meters(&block, west, door).unwrap();
    assert_eq!([90, 270, 0].map(|heading| there(Point { heading_degrees: Some(heading), ..door })), [100, 1100, 100]);
    assert_eq!([door, at(3.0, 0.9)].map(|own| there(Point { side_of_road: true, ..own })), [1100, 100]);
    let round_trip = |door| there(door) + meters(&block, door, west).unwrap();
    assert_eq!([round_trip(door), round_trip(Point { avoids_u_turns: true, ..door })], [200, 1200]);
}

#[test]
fn a_stopover_is_not_on_a_motorway_and_no_door_is_in_a_tunnel() {
    let file = |tags: &str| MapFile::default().way(&[11, 51], tags).way(&[51, 52, 12, 11], STREET);
    let (start, door) = (at(1.0, 1.5), at(4.0, 1.2));
    let away =
        |map: &Map, door| map.legs(RoadProfile::default(), &[door], &[start]).unwrap().away[0].road_meters.round();
    let beside = map(&file("highway=motorway"));
    assert_eq!([away(&beside, door), away(&beside, Point { is_stopover: true, ..door })], [20.0, 80.0]);
    assert_eq!(away(&map(&file("highway=primary|tunnel=yes")), door), 80.0);
}

#[test]
fn a_yard_that_is_cut_off_is_passed_over_and_an_island_keeps_its_own_roads() {
    let file = MapFile::default().way(&[0, 9], STREET).way(&[11, 12], STREET).way(&[91, 93], STREET);
    let (near, map) = (map(&file), load(&file.bytes(), "max_snap_meters = 200").unwrap());
    assert_eq!(
        [meters(&near, at(9.0, 1.0), at(9.0, 2.5)), meters(&near, at(0.0, 0.0), at(9.0, 1.0))],
        [Some(150), Some(100)]
    );
    assert_eq!(near.legs(RoadProfile::default(), &[at(9.0, 1.0)], &[]).unwrap().away[0].network_meters.round(), 900.0);
    assert_eq!(meters(&map, at(0.0, 0.0), at(1.0, 1.5)), Some(150));
    assert_eq!([meters(&map, at(9.0, 1.0), at(9.0, 2.5)), meters(&map, at(0.0, 0.0), at(9.0, 1.0))], [Some(150), None]);
    let legs = map.legs(RoadProfile::default(), &[at(0.0, 29.0)], &[at(0.0, 0.0)]).unwrap();
    assert_eq!((legs.away[0].road_meters.round(), legs.there[0][1].is_unreachable()), (2000.0, true));
}

#[test]
fn a_way_is_broken_where_the_file_lacks_a_node() {
    let file = MapFile::default().way(&[1, 11, 999, 31, 41], STREET).way(&[11, 13, 33, 31], STREET);
    assert_eq!(across("{}", &map(&file)), [600, 600]);
}

#[test]
fn a_shape_follows_its_roads_from_end_to_end() {
    let map = map(&short_cut("highway=residential|oneway=yes"));
    let shape = |from, to| polyline::decode(&map.draw(RoadProfile::default(), [from, to]).unwrap()).unwrap();
    let line = |corners: &[(f64, f64)]| Vec::from_iter(corners.iter().map(|&(x, y)| polyline::vertex(at(x, y))));
    assert_eq!(shape(at(1.5, 1.1), at(2.5, 1.0)), line(&[(1.5, 1.0), (2.0, 1.0), (2.5, 1.0)]));
    assert_eq!(
        shape(at(2.5, 1.0), at(1.5, 1.0)),
        line(&[(2.5, 1.0), (3.0, 1.0), (3.0, 3.0), (1.0, 3.0), (1.0, 1.0), (1.5, 1.0)])
    );
}
