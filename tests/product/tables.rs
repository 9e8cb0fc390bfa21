use std::fs;

use calamine::{Data, Reader};
use serde_json::{Value, json};

use crate::common::{Depot, REPLAN, items, seconds, wait_until};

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
fn a_stop_with_two_windows_does_not_look_open_between_them() {
    let (depot, _) = documented_day();
    depot.drop_file("3-orders.csv", "order,latitude,longitude,time window\nA-19,52.09,5.13,9:00-11:00; 14:00-16:00\n");
    assert_eq!(
        depot.get("/v1/shipments/A-19?event=4")["stops"][0]["windows"],
        json!([
            {"windowStart": "2027-03-01T08:00:00Z", "windowEnd": "2027-03-01T10:00:00Z"},
            {"windowStart": "2027-03-01T13:00:00Z", "windowEnd": "2027-03-01T15:00:00Z"},
        ])
    );
    assert_eq!(depot.get("/v1/shipments/A-17")["stops"][0].get("windows"), None);
    for command in [["shipment", "A-19"], ["routes", "--csv"]] {
        let shown = depot.output_of(&command).replace("2027-03-01 ", "");
        assert!(shown.contains("09:00-11:00; 14:00-16:00"), "{shown}");
    }
}

#[test]
fn listing_a_broken_down_van_again_does_not_repair_it() {
    let (depot, _) = documented_day();
    depot.apply(&json!({"type": "vehicle_broke_down", "vehicle": "van-1"}));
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

impl Depot {
    /// What `replan send` says to a file of which nothing is refused.
    fn send(&self, name: &str, contents: impl AsRef<[u8]>, flags: &[&str]) -> String {
        fs::write(self.path(name), contents).unwrap();
        let output = self.run(&[&["send", name], flags].concat());
        let said = String::from_utf8([output.stderr, output.stdout].concat()).unwrap();
        assert!(output.status.success(), "{said}");
        said
    }

    fn states(&self) -> Vec<String> {
        let line = |own: &Value| format!("{} {}", own["shipment"].as_str().unwrap(), own["state"].as_str().unwrap());
        items(&self.get("/v1/orders")["orders"]).iter().map(line).collect()
    }
}

#[test]
fn a_later_export_changes_cancels_completes_and_adds() {
    let (depot, _) = documented_day();
    let export = |rows: [&str; 6]| {
        let rows = rows.iter().zip('a'..).map(|(cells, label)| format!("{label},52.1,5.1,5,{cells}\n"));
        format!("order,lat,lng,kg,earliest,status\n{}", rows.collect::<String>())
    };
    depot.send("1.csv", export(["9:00,open", ",open", ",", ",", ",cancelled", ",delivered"]), &[]);
    let van = depot.get("/v1/shipments/d")["vehicle"].clone();
    depot.apply(&json!({"type": "visit_completed", "vehicle": van, "shipment": "d", "time": "2027-03-01T08:30:00Z"}));
    let second = export(["15:00,open", ",Cancelled", ",Delivered", "9:00,open", ",on hold", ",delivered"]);

    let before = depot.last_event();
    let said = depot.send("2.csv", &second, &["--dry-run"]);
    for part in [
        "kg        load kg",
        "shipment changed    1      a",
        "visit completed     1      c",
        "4 applied, 2 duplicate, if it were sent",
    ] {
        assert!(said.contains(part), "{part} is not in {said}");
    }
    assert_eq!(depot.last_event(), before);

    let said = depot.send("2.csv", &second, &[]);
    assert!(said.contains("\"d\" has been served") && said.contains("\"on hold\" is read as open"), "{said}");
    assert_eq!(
        depot.states()[2..]
            .join(", ")
            .replace("returning", "cancelled")
            .replace("planned", "open")
            .replace("on_board", "open"),
        "a open, b cancelled, c done, d done, e open"
    );
    assert_eq!(depot.get("/v1/shipments/a")["eta"], "2027-03-01T14:00:00Z");
    assert!(depot.send("3.csv", &second, &[]).contains("3.csv: 6 duplicate"));
}

#[test]
fn fractions_fill_a_van_exactly_and_are_shown_in_the_sheets_unit_on_the_next_day_too() {
    let mut depot = Depot::start("time_zone = 'UTC'\nday.carry_over = true");
    let fleet = |day| {
        format!(
            "vehicle,lat,lng,date,shift start,shift end,capacity kg,new day\nv,52,5,2027-03-0{day},8:00,8:10,1,yes\n"
        )
    };
    let long_name = "Bakery ".repeat(12) + "North";
    let rows: String = (0..11).map(|order| format!("{order},{long_name},52.02,5,0.1,030 12,8:00-9:00\n")).collect();
    depot.send("orders.csv", format!("order,name,lat,lng,Weight (kg),phone,window\n{rows}"), &[]);
    for day in [1, 2] {
        depot.send("fleet.csv", fleet(day), &[]);
        depot.end(rustix::process::Signal::KILL);
        depot.resume();
        let route = depot.get("/v1/routes/v?settled=true");
        let (stops, first) = (items(&route["stops"]), &route["stops"][0]);
        assert_eq!(
            json!([stops.len(), route["capacity"], route["startLoad"], first["load"]]),
            json!([10, {"kg": 1}, {"kg": 1}, {"kg": 0.9}])
        );
        assert_eq!([&first["displayName"], &first["phone"]], [&long_name, "030 12"]);
    }
}

#[test]
fn a_first_fraction_leaves_the_loads_of_a_day_on_the_road_as_they_were() {
    let (depot, visits) = documented_day();
    depot.send("visits.csv", visits, &[]);
    let loads = || {
        items(&depot.get("/v1/routes")["routes"])
            .iter()
            .map(|route| route["startLoad"]["kg"].as_f64().unwrap_or(0.0))
            .sum::<f64>()
    };
    let before = loads();
    depot.send("more.csv", "order,lat,lng,kg,kind\nsmall,52.1,5.1,0.25,pickup\nlarge,52.1,5.1,800.5,pickup\n", &[]);
    assert_eq!(
        (loads(), &depot.states()[2..]),
        (before, &["small planned".to_owned(), "large unplanned".to_owned()][..])
    );
    assert_eq!(depot.get("/v1/status")["problems"], json!([]));
}

#[test]
fn guesses_are_listed_however_a_file_came_and_outlive_a_restart() {
    let (mut depot, _) = documented_day();
    depot.drop_file("~$orders.xlsx", "a lock file");
    depot.drop_file("korean.csv", encoding_rs::EUC_KR.encode("주문번호,위도,경도,Tonnage\r\n꽃집,52.1,5.1,7\r\n").0);
    depot.wait_for_file("done/korean.csv");
    assert!(depot.send("swapped.csv", "order,lat,lng\n..,5.1,52.1\n", &[]).contains("look swapped"));
    assert_eq!(depot.call("POST", "/v1/events?name=letter.csv", "Dear depot\n").0, 400);
    depot.end(rustix::process::Signal::KILL);
    depot.resume();
    let files = depot.get("/v1/files")["files"].clone();
    let summary = |own: &Value| json!([own["file"], own["applied"], own["rejected"], items(&own["warnings"]).len()]);
    assert_eq!(
        Value::from_iter(items(&files)[2..].iter().map(summary)),
        json!([["korean.csv", 1, 0, 2], ["swapped.csv", 1, 0, 1], ["letter.csv", 0, 1, 0]])
    );
    let status = depot.output_of(&["status"]);
    assert!(
        status.contains("korean.csv: the text is read as cp949, as in \"주문번호\"") && status.contains("Tonnage"),
        "{status}"
    );
    assert_eq!(depot.get("/v1/shipments?label=..")["reason"], "its latitude and longitude look swapped");
    assert!(depot.output_of(&["shipment", ".."]).contains("swapped"));
    assert_eq!(
        (depot.states()[2].as_str(), depot.names_in("inbox")),
        ("꽃집 planned", vec!["~$orders.xlsx".to_owned()])
    );
}

#[test]
fn the_template_is_read_whole_and_text_stays_text_in_the_drivers_workbook() {
    let (depot, _) = documented_day();
    let template = || std::process::Command::new(REPLAN).arg("template").arg(depot.path("new.xlsx")).output().unwrap();
    assert_eq!([template().status.success(), template().status.success()], [true, false]);
    let said = depot.output_of(&["send", "new.xlsx", "--dry-run"]);
    assert!(
        said.contains("Vehicles (fleet)") && said.contains("Orders (orders)") && !said.contains("not read"),
        "{said}"
    );

    depot.send("more.csv", "order,name,lat,lng,vehicle,phone\n=1+1,@A,52.1,5.1,van-2,007\n", &[]);
    depot.output_of(&["routes", "--xlsx", "sheets.xlsx"]);
    let mut book: calamine::Xlsx<_> = calamine::open_workbook(depot.path("sheets.xlsx")).unwrap();
    let sheet = book.worksheet_range("van-2").unwrap();
    let row = sheet.rows().find(|row| row[6] == "=1+1").unwrap();
    assert_eq!(
        [&row[7], &row[9], &row[16]],
        [&Data::String("@A".into()), &Data::Float(52.1), &Data::String("007".into())]
    );
    assert!(book.worksheet_formula("van-2").unwrap().is_empty());
}

#[test]
fn columns_give_trips_stops_and_parts_and_the_sheet_names_the_depot() {
    let depot = Depot::start("time_zone = \"UTC\"");
    depot.drop_file(
        "1.csv",
        "vehicle,latitude,longitude,date,From,To,capacity kg,max trips\nvan,52,5,2027-03-01,08:00,18:00,100,2\n",
    );
    let orders = "order,latitude,longitude,load kg,split,stop minutes,phone\nsand,52.05,5,250,yes,10,555\n";
    depot.drop_file("2.csv", orders);
    let routes = depot.get("/v1/routes?event=2&settled=true");
    assert_eq!((items(&routes["routes"][0]["trips"]).len(), items(&routes["unplanned"]).len()), (2, 1));
    let first = &routes["routes"][0]["stops"][0];
    let waited_s = seconds(&first["eta"]) - seconds(&routes["routes"][0]["start"]["time"]);
    assert_eq!(waited_s, first["travelSeconds"].as_i64().unwrap() + 600);
    let sheet = depot.output_of(&["routes", "--csv"]);
    assert!(sheet.lines().nth(2).unwrap().ends_with(",,,2,,load at the depot"), "{sheet}");
}
