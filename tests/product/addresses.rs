//! A depot with a map, whose sheets have no coordinates.

use std::fs;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::common::map_file::{MapFile, degrees};
use crate::common::{Depot, wait_until};

/// The streets of the README's day, around one block.
fn town(side: &str) -> MapFile {
    let file = MapFile::default().way(&[11, 91], side).way(&[91, 93, 13, 11], "highway=residential");
    let file = file.house(1.0, 1.0, "Jülicher Straße", "313", "").house(5.0, 1.0, "Jakobstraße", "146", "");
    file.house(7.0, 1.0, "Theaterstraße", "86", "").house(
        9.0,
        2.0,
        "Büchel",
        "42",
        "addr:postcode=52062|addr:city=Aachen",
    )
}

fn readme_day() -> Depot {
    let files = include_str!("../../README.md").split("cat > depot/").skip(1);
    let mut files = files.map(|block| {
        block.split_once(" <<'END'\n").map(|(name, rest)| (name, rest.split("END\n").next().unwrap())).unwrap()
    });
    let mut depot = Depot::prepare(files.next().unwrap().1);
    fs::write(depot.path("Aachen.osm.pbf"), town("highway=residential").bytes()).unwrap();
    files.for_each(|(name, text)| fs::write(depot.path(name), text).unwrap());
    depot.resume();
    depot.get("/v1/plan?event=4&settled=true");
    depot
}

fn locate(address: &str, x: f64, y: f64) -> Value {
    json!({"type": "address_located", "address": address, "location": {"latitude": degrees(x, y).0, "longitude": degrees(x, y).1}})
}

fn order(depot: &Depot, label: &str) -> Value {
    depot.get(&format!("/v1/shipments/{label}?event={}", depot.last_event()))
}

fn meters(depot: &Depot) -> Value {
    depot.get("/v1/routes/van-1")["meters"].clone()
}

#[test]
fn the_day_of_the_readme_is_driven_on_its_map_and_a_changed_map_is_picked_up_on_reload() {
    let depot = readme_day();
    wait_until("the roads", || meters(&depot) == 1800.0);
    assert_eq!(depot.get("/v1/routes")["attribution"], "© OpenStreetMap contributors");
    assert!(
        depot.output_of(&["routes", "--csv"]).lines().skip(1).all(|row| row.ends_with(",© OpenStreetMap contributors"))
    );

    fs::write(depot.path("Aachen.osm.pbf"), town("highway=residential|oneway=yes").bytes()).unwrap();
    depot.signal(Signal::HUP);
    wait_until("the new roads", || meters(&depot).as_f64() >= Some(2000.0));
    fs::write(depot.path("Aachen.osm.pbf"), &town("").bytes()[..200]).unwrap();
    depot.signal(Signal::HUP);
    depot.wait_for_problem("Aachen.osm.pbf: it is cut off");
}

#[test]
fn an_unknown_address_waits_until_it_is_located_and_is_then_remembered_without_the_map() {
    let mut depot = readme_day();
    let table = "order,address,date\nB-1,Jakobgasse 146,\nB-2,jakobgasse  146,\nB-3,Jakobstraße 150,\nB-4,Jakobgasse 146,2027-03-02\n";
    depot.drop_file("more.csv", table);
    depot.wait_for_file("done/more.csv");
    let unplanned = &depot.get("/v1/routes?event=8")["unplanned"][0];
    assert_eq!(unplanned["reason"], "the address \"Jakobgasse 146\" is not on the map; it may be \"Jakobstraße 146\"");
    assert_eq!(
        (&unplanned["place"], &unplanned["addressMatches"][0]["match"]),
        (&json!({"label": "Jakobgasse 146"}), &json!("none"))
    );
    assert_eq!(order(&depot, "B-3")["stops"][0]["match"], "street");
    assert!(depot.get("/v1/files").to_string().contains("line 4: \\\"B-3\\\": the map has only the street"));

    depot.apply(&locate("Jakobgasse 146", 3.0, 3.0));
    let is_located = |depot: &Depot, label| order(depot, label)["stops"][0]["place"]["latitude"] == degrees(3.0, 3.0).0;
    assert!(is_located(&depot, "B-1") && is_located(&depot, "B-2"));
    depot.apply(&json!({"type": "shipment_added", "shipment": {"label": "B-5"}, "address": "JAKOBGASSE 146"}));
    assert!(is_located(&depot, "B-5"));

    depot.end(Signal::TERM);
    depot.configure("time_zone = 'Europe/Berlin'");
    depot.resume();
    assert!(is_located(&depot, "B-1"));
    let (latitude, longitude) = degrees(1.0, 1.0);
    depot.drop_file(
        "fleet.csv",
        format!("vehicle,lat,lng,date,shift,new day\nvan-1,{latitude},{longitude},2027-03-02,08:00-17:00,yes\n"),
    );
    depot.wait_for_file("done/fleet.csv");
    assert!(is_located(&depot, "B-4"));
}

#[test]
fn a_van_whose_address_is_unknown_is_refused_with_the_nearest() {
    let depot = readme_day();
    depot.drop_file("van.csv", "vehicle,address,shift,capacity kg\nvan-2,Theatergasse 86,08:00-17:00,100\n");
    assert_eq!(
        depot.report_on("van.csv")["cause"],
        "the address \"Theatergasse 86\" is not on the map; it may be \"Theaterstraße 86\""
    );
}

#[test]
fn locate_adds_coordinates_to_a_table_and_keeps_its_text_as_text() {
    let depot = Depot::prepare("");
    fs::write(depot.path("map.osm.pbf"), town("highway=residential").bytes()).unwrap();
    fs::write(depot.path("a.csv"), "Name;Street;House No.;Town\n=A1;Büchel;42;Aachen\nB;Nowhere;1;\n").unwrap();
    let credit = "© OpenStreetMap contributors";
    let expected = format!(
        "\u{feff}Name,Street,House No.,Town,latitude,longitude,match,found,map data\n\
         '=A1,Büchel,42,Aachen,0.101799,0.108094,house,\"Büchel 42, 52062 Aachen\",{credit}\nB,Nowhere,1,,,,none,,{credit}\n"
    );
    let mut command = std::process::Command::new(crate::common::REPLAN);
    let output =
        command.args(["locate", "--map", "map.osm.pbf", "a.csv"]).current_dir(depot.path("")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{output:?}");
}

#[test]
fn a_day_from_tables_is_driven_at_the_pace_of_its_hour_and_weekday() {
    let depot = Depot::start(
        "time_zone = 'UTC'\n[travel]\ndetour_factor = 1\ntraffic = { 8 = 3, Mon-Fri = { 8 = 2 }, Tue = { 8 = 1.5 } }",
    );
    for (date, eta) in [("2027-03-01", "08:20"), ("2027-03-02", "08:15"), ("2027-03-06", "08:30")] {
        let (latitude, longitude) = degrees(0.0, 60.0);
        depot.drop_file(
            &format!("{date}-1.csv"),
            format!("vehicle,lat,lng,date,shift,new day\nvan-1,0.1,0.1,{date},08:00-17:00,yes\n"),
        );
        depot.drop_file(&format!("{date}-2.csv"), format!("order,lat,lng\n{date},{latitude},{longitude}\n"));
        depot.wait_for_file(&format!("done/{date}-2.csv"));
        assert_eq!(order(&depot, date)["eta"], format!("{date}T{eta}:00Z"));
    }
    assert_eq!(depot.get("/v1/plan/request")["considerRoadTraffic"], true);
}
