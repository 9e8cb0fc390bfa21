use proptest::prelude::*;

use super::*;
use crate::api::time::time_text;

#[test]
fn orders_become_shipments() {
    let first = json!({
        "label": "A-1", "displayName": "Café Noord", "loadDemands": {"Kg": {"amount": "1200"}},
        "deliveries": [{
            "arrivalLocation": {"latitude": 52.09, "longitude": 5.12}, "duration": "150s",
            "timeWindows": [{"startTime": "2027-03-01T08:00:00Z", "endTime": "2027-03-01T11:30:00Z"}],
        }],
    });
    let second = json!({"label": "007", "deliveries": [{"arrivalLocation": {"latitude": 52.1, "longitude": -5.2}}]});
    assert_eq!(events(ORDERS), [first, second].map(|shipment| json!({"type": "shipment_added", "shipment": shipment})));
    assert_eq!(read(&ORDERS.replace("-5.2", "5.2")).unwrap().warnings, [""; 0]);
}

#[test]
fn a_table_saved_another_way_gives_the_same_events() {
    let semicolons = ORDERS.replace(',', ";");
    let reversed = |line: &str| line.rsplit(',').collect::<Vec<_>>().join(",") + "\n";
    let (header, body) = ORDERS.split_once('\n').unwrap();
    let ways = [
        semicolons.replace('.', ","),
        format!("sep=;\r\nOrders, Monday\r\n;;;\r\n{}", semicolons.replace('\n', "\r\n;;;;;;;\r\n\r\n")),
        format!("Vehicle,Driver\n{ORDERS}"),
        ORDERS.replace(',', "\t"),
        ORDERS.replace('\n', "\r"),
        ORDERS.replace('\n', ",,\n"),
        ORDERS.replace(',', " , ").replace("A-1", "\"A-1\"").replace("Café Noord", "\"Café Noord\""),
        ORDERS.replace("52.09", "\"52,09\"").replace("1200", "\"1,200.00\"").replace("007", "\"=\"\"007\"\"\""),
        ORDERS.replace("Café Noord", "\"Café\nNoord\"").replace(",,,,\n", ",NULL,N/A,-,\n"),
        ORDERS.replace(",,,,\n", "\n"),
        ORDERS.replace("2027-03-01 ", "").replace("2.5", "00:02:30"),
        ORDERS.replace("007", &format!("{header}\n007")),
        ORDERS.trim_end().to_owned(),
        ORDERS.lines().map(reversed).collect(),
        format!("{}\n{body}", header.to_uppercase()),
        format!("Order No.,Customer,Lat,Lon,window_start,windowEnd,Duration (min),KG\n{body}"),
        format!("{}\n{body}", header.replace("load kg", "load")),
    ];
    for text in ways {
        assert_eq!(events(&text), events(ORDERS), "{text}");
    }
}

#[test]
fn orders_can_be_pickups_pairs_changes_and_cancellations() {
    let text = "order;action;kind;tag;place id;pickup tag;pickup latest;pickup service;vehicles;penalty\n\
                a;;Pick-up;t;;;;;van-1 | van-2;12,5\n\
                b;Update;;;p;s;10:00;5 min;;\n\
                c;cancel;;;;;;;;\n";
    let pickup = json!({"tags": ["s"], "duration": "300s", "timeWindows": [{"endTime": "2027-03-01T09:00:00Z"}]});
    let expected = [
        json!({"type": "shipment_added", "allowedVehicles": ["van-1", "van-2"],
               "shipment": {"label": "a", "pickups": [{"tags": ["t"]}], "penaltyCost": 12.5}}),
        json!({"type": "shipment_changed",
               "shipment": {"label": "b", "pickups": [pickup], "deliveries": [{"arrivalWaypoint": {"placeId": "p"}}]}}),
        json!({"type": "shipment_cancelled", "shipment": "c"}),
    ];
    assert_eq!(events(text), expected);
}

#[test]
fn a_visit_keeps_its_identity_from_one_export_to_the_next() {
    let header = "Van,Order,Status,Started at,Completed at,Retry after\n";
    let (first, second) = ("van-1,a,Delivered,9:10,9:14,\n", "van-1,b,failed,,9:30,14:00\n");
    let mut both = events(&[header, first, second].concat());
    assert_eq!(events(&[header, second].concat()), both[1..]);
    let ids: Vec<_> = both.iter_mut().map(|event| event.as_object_mut().unwrap().remove("id").unwrap()).collect();
    assert_ne!(ids[0], ids[1]);
    let expected = [
        json!({"type": "visit_completed", "vehicle": "van-1", "shipment": "a",
               "startTime": "2027-03-01T08:10:00Z", "time": "2027-03-01T08:14:00Z"}),
        json!({"type": "visit_failed", "vehicle": "van-1", "shipment": "b",
               "time": "2027-03-01T08:30:00Z", "retryAfter": "2027-03-01T13:00:00Z"}),
    ];
    assert_eq!(both, expected);
}

#[test]
fn an_order_with_a_vehicle_and_a_time_is_not_taken_as_done() {
    assert_eq!(events("order,vehicle,time,lat,lng\na,van-1,9:00,1,1\n")[0]["type"], "shipment_added");
    assert_eq!(events("order,vehicle,completed,lat,lng\na,van-1,9:00,1,1\n")[0]["type"], "visit_completed");
    assert_fault("order,vehicle\na,van-1\n", "line 1: no header row found");
}

const FLEET: &str = "\
vehicle,lat,lng,date,shift start,shift end,capacity kg,cost per km,break earliest,break latest,break minutes
van-1,52,5,1 March 2027,8:00,16:00,800,0.5,12:00,13:00,30
van-2,52,5,1 March 2027,9:00,17:00,,,,,
";

#[test]
fn a_fleet_changes_known_vehicles_and_adds_the_others() {
    let depot = json!({"latitude": 52, "longitude": 5});
    let lunch = json!({"earliestStartTime": "2027-03-01T11:00:00Z", "latestStartTime": "2027-03-01T12:00:00Z", "minDuration": "1800s"});
    let van = json!({
        "label": "van-1", "startLocation": depot, "endLocation": depot, "costPerKilometer": 0.5,
        "startTimeWindows": [{"startTime": "2027-03-01T07:00:00Z"}], "endTimeWindows": [{"endTime": "2027-03-01T15:00:00Z"}],
        "loadLimits": {"Kg": {"maxLoad": "800"}}, "breakRule": {"breakRequests": [lunch]},
    });
    let events = events(FLEET);
    assert_eq!([&events[0]["type"], &events[1]["type"]], ["vehicle_changed", "vehicle_added"]);
    let vehicle = |value: &Value| json::read::<pb::Vehicle>(&value.to_string()).unwrap();
    assert_eq!(vehicle(&events[0]["vehicle"]), vehicle(&van));
}

#[test]
fn a_fleet_starts_a_day_only_if_there_is_none_or_it_says_so() {
    let tomorrow = FLEET.replace("1 March", "2 March");
    assert_eq!([&events(&tomorrow)[0]["type"], &events(&tomorrow)[0]["date"]], ["vehicle_changed", "2027-03-02"]);

    let asked = tomorrow.replacen("vehicle,", "new day,vehicle,", 1).replace("van-", "yes,van-");
    let first =
        convert_text(&tomorrow, Context { zone: Some(&zone()), most_rows: 100, ..Context::default() }).unwrap().events;
    for events in [events(&asked), first.into_iter().map(|row| logged(&row.unwrap())).collect()] {
        let [event] = events.as_slice() else { panic!("{events:?}") };
        let model = &event["request"]["model"];
        assert_eq!(
            [&model["globalStartTime"], &model["globalEndTime"]],
            ["2027-03-01T23:00:00Z", "2027-03-02T23:00:00Z"]
        );
        assert_eq!(model["vehicles"][1]["label"], "van-2");
    }

    let broken = asked.replace("17:00", "");
    assert_eq!(read(&broken).unwrap().events.len(), 1);
    assert_fault(&broken, "line 3: shift end: is needed to start a day; so no day was started");
}

#[test]
fn a_bad_row_names_line_column_and_cause_and_spares_the_others() {
    let cases = [
        ("52.09", "152.09", "line 2: latitude: \"152.09\" is not a number from -90 to 90"),
        ("52.09", "", "line 2: latitude: is missing"),
        ("52.09,5.12", "0,0", "line 2: latitude: 0, 0 is what a failed address search gives"),
        ("52.1,-5.2", ",", "line 3: latitude: the order has no place"),
        ("52.1,", "52,1,", "line 3: 9 cells, but the header has 8"),
        ("A-1", "", "line 2: order: is empty"),
        ("1200", "12 m3", "line 2: load kg: \"12 m3\" is not a number from 0 up, or not in a unit of \"Kg\""),
        ("1200", "1.200", "line 2: load kg: \"1.200\" could mean 1200 or 1.2000"),
        ("2.5", "-2", "line 2: service minutes: \"-2\" is not a number from 0 up"),
        ("12:30", "8:30", "line 2: latest: lies before earliest"),
        ("2027-03-01 09", "01/03/2027 09", "line 2: earliest: \"01/03/2027 09:00\" could have its day or its month"),
        ("007,,52.1", "\n\n007,\"a\nb\",x", "line 5: latitude: \"x\""),
    ];
    for (good, bad, expected) in cases {
        let text = ORDERS.replace(good, bad);
        assert_fault(&text, expected);
        assert_fault(&text.replace('\n', "\r\n"), expected);
        assert_eq!(read(&text).unwrap().events.iter().flatten().count(), 1);
    }
    assert_fault(&FLEET.replace("van-2", "van-1"), "line 3: vehicle: is listed twice");
    assert_fault(&FLEET.replace(",30", ","), "line 2: break minutes: is needed for a break");
    assert_fault("order,van,time,status\na,v,9:00,lost\n", "line 2: status: \"lost\" is not one of completed, failed");
    assert_fault("order,van,time\na,v,\n", "line 2: time: is empty");
    assert_fault("order,tag,duration\na,t,5\n", "line 2: duration: \"5\" is not a length of time with its unit");
}

#[test]
fn no_column_is_dropped_in_silence() {
    assert_fault(&ORDERS.replace("latest", "lastest"), "line 1: lastest: unknown column; did you mean \"latest\"?");
    assert_fault(&ORDERS.replace("name", "Lat"), "line 1: latitude: means the same as the column \"Lat\"");
    let warnings = read(&ORDERS.replace("-5.2", "5.2").replace("name", "Loading bay").replace("load kg", "load m3"))
        .unwrap()
        .warnings;
    assert_eq!(
        warnings,
        ["line 1: these columns are not read: \"Loading bay\"", "line 1: no vehicle has a capacity for \"m3\""]
    );
}

#[test]
fn a_table_without_rows_is_no_fault_but_is_mentioned() {
    let empty = read("order,tag\n").unwrap();
    assert!(empty.events.is_empty());
    assert_eq!(empty.warnings, ["line 1: there are no rows under the header"]);
}

#[test]
fn stray_quotes_and_cut_files_lose_no_row_in_silence() {
    let open = ORDERS.replace("Café", "\"Café");
    assert_fault(&open, "line 2: a quote opens in this row and is never closed");
    assert_fault(
        &open.replace("007,,", "007,\"Shop\","),
        "line 2: name: a quote opens here and closes only in a later",
    );
    let cut = &ORDERS[..ORDERS.len() - 7];
    assert_fault(cut, "line 3: the file ends in the middle of this row");
    assert_eq!([&open, cut, ORDERS].map(|text| read(text).unwrap().ends_early), [true, true, false]);
}

#[test]
fn limits_are_named() {
    assert_fault(&format!("order,tag\n{}", "a,t\n".repeat(101)), "line 102: a file may hold at most 100 rows");
    assert_fault(&format!("order,tag\n{}", ",".repeat(70_000)), "line 2: the line is longer than 65536 bytes");
}

fn time(text: &str, context: Context) -> String {
    dates::unix_s(text, None, context).map_or_else(|cause| cause, time_text)
}

#[test]
fn the_usual_spellings_of_a_time_are_read() {
    let spellings = "2027-03-13 14:05|2027-03-13T13:05:00Z|2027-03-13t14:05:00.250|2027-03-13 08:05:00 -0500|\
        2027-03-13 15:05+02:00|2027/3/13 14:05|20270313 14:05|20270313T130500Z|13.03.2027 14:05|13/03/2027, 14:05|\
        13-3-27 14:05:00|3/13/2027 2:05 PM|03/13/27 2:05:00\u{202f}p.m.|13 Mar 2027 14:05|13-MAR-27 14:05|\
        March 13th, 2027 at 2:05pm|Sat, 13 Mar 2027 13:05:00 GMT|2027-Mar-13 14:05 UTC+01:00";
    for text in spellings.split('|') {
        assert_eq!(with_context(|context| time(text, context)), "2027-03-13T13:05:00Z", "{text}");
    }
    let others = [
        ("12 AM", "2027-02-28T23:00:00Z"),
        ("12:30 pm", "2027-03-01T11:30:00Z"),
        ("24:00", "2027-03-01T23:00:00Z"),
        ("01.03.2027 9:00", "2027-03-01T08:00:00Z"),
        ("03/03/2027 9:00", "2027-03-03T08:00:00Z"),
        ("2027-07-01 9:00", "2027-07-01T07:00:00Z"),
        ("01/03/2027 9:00", "could have its day or its month first"),
        ("27/03/01 9:00", "needs its year in four digits"),
        ("30.02.2027 9:00", "is not a day of the calendar"),
        ("2027-03-28 2:30", "is skipped when the clocks go forward"),
        ("2027-10-31 2:30", "comes twice when the clocks go back"),
        ("2027-03-01 9:00 EST", "is not a time"),
        ("2027-03-01", "is not a time"),
        ("13:00 PM", "is not a time"),
        ("9:5", "is not a time"),
    ];
    for (text, expected) in others {
        let found = with_context(|context| time(text, context));
        assert!(found.starts_with(expected), "{text}: {found}");
    }
}

#[test]
fn the_config_and_the_day_settle_what_a_time_leaves_open() {
    let ordered = |order| Context { date_order: Some(order), ..Context::default() };
    assert_eq!(time("01/03/2027 9:00Z", ordered(DateOrder::DayFirst)), "2027-03-01T09:00:00Z");
    assert_eq!(time("01/03/2027 9:00Z", ordered(DateOrder::MonthFirst)), "2027-01-03T09:00:00Z");
    assert_eq!(time("13/03/2027 9:00Z", ordered(DateOrder::MonthFirst)), "is not a day of the calendar");
    assert!(time("2027-03-01 9:00", Context::default()).contains("set time_zone"));

    let (night, week) =
        (day("2027-03-01T20:00:00Z", "2027-03-02T06:00:00Z"), day("2027-03-01T20:00:00Z", "2027-03-08T06:00:00Z"));
    let during = |day, text| time(text, Context { day: Some(day), ..Context::default() });
    assert_eq!([during(&night, "22:00Z"), during(&night, "2:00Z")], ["2027-03-01T22:00:00Z", "2027-03-02T02:00:00Z"]);
    for text in ["22:00Z", "2:00Z"] {
        assert!(during(&week, text).starts_with("has no date"));
    }
}

#[test]
fn numbers_are_read_unless_they_could_be_two() {
    for text in ["1234.5", "1234,5", "1,234.5", "1.234,50", "1 234,5", "1'234.500", "+1234.500", "1.2345E+03"] {
        assert_eq!(numbers::amount(text, None), Ok(1234.5), "{text}");
    }
    for (text, number) in [("0,125", 0.125), (".5", 0.5), ("1.234.567", 1_234_567.0), ("1 234", 1234.0), ("0", 0.0)] {
        assert_eq!(numbers::amount(text, None), Ok(number), "{text}");
    }
    for text in ["1,234", "12.500", "1,2,3", "1.2,5", "12 5", "NaN", "inf", "1e999", "-1", "5 kg", "."] {
        assert!(numbers::amount(text, None).is_err(), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damaged_tables_give_events_or_faults_on_their_own_lines(
        sample in prop::sample::select(vec![ORDERS, FLEET, "order,van,completed at\na,v,3/13/27 2:05 PM\n"]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4usize, "[\",;\t\r\n .:/0-9aepTZ+é−-]{0,4}|\\PC"), 1..6),
    ) {
        let mut letters: Vec<char> = sample.chars().collect();
        for (at, cut, insert) in edits {
            let at = at.index(letters.len());
            letters.splice(at..(at + cut).min(letters.len()), insert.chars());
        }
        let text: String = letters.into_iter().collect();
        let rows = read(&text).map_or_else(|fault| vec![Err(fault)], |converted| converted.events);
        let lines: Vec<usize> = rows.iter().map(|row| row.as_ref().map_or_else(|fault| fault.line, |event| event.line)).collect();
        prop_assert!(lines.is_sorted_by(|a, b| a < b));
        prop_assert!(lines.iter().all(|line| (1..=text.split(['\r', '\n']).count()).contains(line)));
        for shipment in rows.iter().flatten().map(|event| logged(event)["shipment"].take()).filter(|value| value.is_object()) {
            prop_assert!(json::read::<pb::Shipment>(&shipment.to_string()).is_ok());
        }
    }

    #[test]
    fn what_a_csv_writer_wrote_is_read_back(
        orders in prop::collection::vec(("[=@a-zé][a-z,;\t\" =é]{0,8}[a-z]", 1.0..90.0f64, 0..1_000_000i64), 1..8),
        delimiter in prop::sample::select(b",;\t".to_vec()),
        decimal_mark in "[.,]",
    ) {
        let orders: Vec<_> = orders.into_iter().zip(0..).map(|((label, degrees, load), row)| (format!("{label}{row}"), degrees, load)).collect();
        let mut writer = ::csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
        writer.write_record(["order", "lat", "lng", "load"]).unwrap();
        for (label, degrees, load) in &orders {
            let degrees = degrees.to_string().replace('.', &decimal_mark);
            writer.write_record([&*crate::api::table::guarded(label), &degrees, &degrees, &load.to_string()]).unwrap();
        }
        let found = events(std::str::from_utf8(&writer.into_inner().unwrap()).unwrap()).into_iter().map(|event| {
            let shipment: pb::Shipment = json::read(&event["shipment"].to_string()).unwrap();
            (shipment.label, shipment.deliveries[0].arrival_location.unwrap().latitude, shipment.load_demands["Kg"].amount)
        });
        prop_assert_eq!(found.collect::<Vec<_>>(), orders);
    }
}
