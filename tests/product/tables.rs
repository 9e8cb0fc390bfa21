use std::fs;

use crate::common::{Depot, wait_until};

/// A daemon that has had the fleet and the orders of docs/csv.md, and the table of visits there.
fn documented_day() -> (Depot, &'static str) {
    let blocks = include_str!("../../docs/csv.md").split("```csv\n").skip(1);
    let tables: Vec<&str> = blocks.map(|block| block.split("```").next().unwrap()).collect();
    let mut depot = Depot::prepare("time_zone = \"Europe/Amsterdam\"");
    // Both wait for the daemon, so the orders are read in the batch that starts their day.
    depot.drop_file("1-fleet.csv", tables[0]);
    depot.drop_file("2-ORDERS.CSV", tables[1]);
    depot.resume();
    depot.get("/v1/plan?event=3&settled=true");
    (depot, tables[2])
}

#[test]
fn the_documented_tables_make_a_day() {
    let (depot, visits) = documented_day();
    let stop = depot.get("/v1/shipments/A-17")["stops"][0].clone();
    assert_eq!([&stop["windowStart"], &stop["windowEnd"]], ["2027-03-01T08:00:00Z", "2027-03-01T11:00:00Z"]);

    depot.drop_file("3-visits.csv", visits);
    let done = depot.get("/v1/shipments/A-17?event=4");
    assert_eq!(
        [&done["state"], &done["vehicle"], &done["stops"][0]["endTime"]],
        ["done", "van-1", "2027-03-01T08:14:00Z"]
    );

    // A later export, saved by a spreadsheet, repeats that row.
    let longer = format!("\u{feff}Visits\r\n{}A-18;van-1;9:50\r\n", visits.replace(',', ";"));
    fs::write(depot.path("later.csv"), longer.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    depot.output_of(&["send", "later.csv"]);
    assert_eq!((depot.last_event(), depot.get("/v1/shipments/A-18?event=5")["state"].as_str()), (5, Some("done")));
    assert_eq!(depot.names_in("rejected"), [""; 0]);
}

#[test]
fn listing_a_broken_down_van_again_does_not_repair_it() {
    let (depot, _) = documented_day();
    depot.apply(&serde_json::json!({"type": "vehicle_broke_down", "vehicle": "van-1"}));
    let fleet = fs::read_to_string(depot.path("done/1-fleet.csv")).unwrap();
    depot.drop_file("fleet.csv", format!("{fleet}van-3,52.09,5.12,,10:00,18:00,500\n"));
    let routes = depot.get("/v1/routes?event=5");
    assert_eq!([&routes["routes"][0]["state"], &routes["routes"][2]["vehicle"]], ["broken_down", "van-3"]);
    assert_eq!(depot.last_event(), 5);
}

#[test]
fn bad_rows_are_reported_by_line_and_column_and_the_rest_apply() {
    let (depot, _) = documented_day();
    depot.drop_file(
        "more.csv",
        "Order;Lat;Lng;Vehicle;Colour\n\nB-1;north;5,1;;\nB-2;52,1;5,1;van-9;\nB-3;52,1;5,1;;red\n",
    );
    let report = depot.report_on("more.csv");
    let place = |index: usize| (report["errors"][index]["line"].as_u64(), report["errors"][index]["field"].as_str());
    assert_eq!([place(0), place(1)], [(Some(3), Some("Lat")), (Some(4), Some("Vehicle"))], "{report}");
    assert_eq!(depot.get("/v1/shipments/B-3?event=4")["state"], "planned");
    wait_until("the warning", || depot.log().contains("these columns are not read: \"Colour\""));

    depot.drop_file("notes.csv", "Dear depot,\nthank you.\n");
    assert!(depot.report_on("notes.csv")["cause"].as_str().unwrap().starts_with("no header row found"));
    depot.wait_for_file("rejected/notes.csv");
}

#[test]
fn a_formula_stays_text_on_a_drivers_sheet() {
    let (depot, _) = documented_day();
    let table = "order,name,lat,lng,vehicle,latest\n=1+1,\"@Café, \u{1b}[31m\",52.1,5.1,van-2,15:00\n";
    depot.drop_file("more.csv", table);
    depot.get("/v1/plan?event=4&settled=true");

    let sheet = depot.output_of(&["routes", "van-2", "--csv"]);
    assert!(sheet.starts_with("\u{feff}vehicle,stop,date,arrival,"), "{sheet:?}");
    let row = sheet.lines().find(|row| row.contains("1+1")).unwrap();
    assert!(row.contains(",delivery,'=1+1,\"'@Café, \\u001b[31m\",,52.1,5.1,,15:00,,"), "{row}");
    assert_eq!(depot.output_of(&["routes", "--csv"]).lines().count(), 4);
}
