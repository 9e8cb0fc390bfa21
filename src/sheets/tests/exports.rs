//! Tables as other systems export them. Each must give the events of a clean table, or a message with the cause.

use super::*;

#[track_caller]
fn assert_same(export: &str, clean: &str) {
    assert_eq!(events(export), events(clean), "{export}");
}

fn warnings(text: &str) -> Vec<String> {
    read(text).unwrap().warnings
}

/// The loads of each order.
fn loads(text: &str) -> Vec<String> {
    let of_order = |event: &Value| {
        let all = event["shipment"]["loadDemands"].as_object().cloned().unwrap_or_default();
        all.iter().map(|(name, load)| format!("{} {name}", load["amount"].as_str().unwrap_or("0"))).collect()
    };
    events(text).iter().map(of_order).collect()
}

#[test]
fn the_usual_headings_are_read_in_english_and_korean() {
    let clean = "order,name,lat,lng,earliest,latest,service minutes,load kg,phone,notes";
    let headers = [
        "Delivery No.,Customer Name,Latitude (WGS84),Longitude (WGS84),Time From,Time To,Service time (min),Weight (kg),Tel.,Instructions",
        "Reference,Recipient,GPS Lat,GPS Lng,Start time,End time,ServiceTimeMins,Gross weight kg,Mobile,Comments",
        "주문번호,고객명,위도,경도,시작시간,종료시간,작업시간(분),중량(㎏),연락처,요청사항",
    ];
    let row = "a,Bakery,52.1,5.1,9:00,12:00,5,40,030 1234,Ring twice";
    headers.iter().for_each(|header| assert_same(&format!("{header}\n{row}\n"), &format!("{clean}\n{row}\n")));
    let order = &events(&format!("{clean}\n{row}\n"))[0];
    assert_eq!([&order["phone"], &order["notes"]], ["030 1234", "Ring twice"]);

    let clean = "vehicle,name,lat,lng,shift start,shift end,capacity kg\nv,Kim,52,5,8:00,16:00,800\n";
    assert_same(
        "차량번호,기사명,위도,경도,출근시간,퇴근시간,최대적재량(톤)\nv,Kim,52,5,오전 8시,오후 4:00,0.8\n",
        clean,
    );
    assert_same("ID,Driver,Depot coordinates,Working hours,Payload (kg)\nv,Kim,\"52.0, 5.0\",8:00-16:00,800\n", clean);
}

#[test]
fn a_better_word_wins_and_an_unfit_column_is_passed_over() {
    let export = "ID,Order,Type,Net weight,Gross weight (kg),Qty,lat,lng\n1,a,Retail,30,40,3,52,5\n";
    assert_same(export, "order,lat,lng,kg\na,52,5,40\n");
    assert_eq!(warnings(export), [r#"line 1: these columns are not read: "ID", "Type", "Net weight", "Qty""#]);
    assert_eq!(
        warnings("Customer,Weight,lat,lng\nBakery,4,52,5\n"),
        [r#"line 1: the column "Customer" is taken as order"#, r#"line 1: the column "Weight" is taken as load Kg"#]
    );
}

#[test]
fn the_config_names_a_depots_own_headings_and_its_time_at_a_stop() {
    let columns =
        [("Auftrag", "order"), ("Breite", "lat"), ("Länge", "lng"), ("Gewicht", "load kg"), ("Latest", "ignore")];
    let columns = BTreeMap::from_iter(columns.map(|(own, meaning)| (own.to_owned(), meaning.to_owned())));
    let text = "AUFTRAG;Order;Breite;Länge;Gewicht;Latest;minutes\na;x;52;5;4;y;\nb;x;52;5;;y;0\n";
    let read =
        with_context(|context| convert_text(text, Context { columns: Some(&columns), service_s: 120, ..context }))
            .unwrap();
    assert_eq!(
        read.events.iter().flatten().map(logged).collect::<Vec<_>>(),
        events("order,lat,lng,kg,minutes\na,52,5,4,2\nb,52,5,,0\n")
    );
    assert_eq!(read.warnings, [r#"line 1: these columns are not read: "Order""#]);
}

#[test]
fn loads_are_exact_in_any_unit_and_a_column_shows_what_its_comma_means() {
    let column = |heading: &str, cells: &str| {
        format!(
            "order;tag;{heading}\n{}",
            cells.split('|').zip(0..).map(|(cell, row)| format!("{row};t;{cell}\n")).collect::<String>()
        )
    };
    let (fraction, whole) = ("2500000 Kg/1000000", "950 Kg");
    assert_eq!(
        loads(&column("load kg", "2.5|2,5|2.5 kg|2500g|950 kg|0,95 t|950.0")),
        [fraction, fraction, fraction, fraction, whole, whole, whole]
    );
    assert_eq!(loads(&column("Weight (t)", "0.0025|0.95")), [fraction, whole]);
    assert_eq!(loads(&column("kg", "1,200|950.5"))[0], "1200 Kg");
    assert_eq!(loads(&column("kg", "1,200|1,000,000"))[0], "1200 Kg");
    assert_eq!(loads(&column("kg", "1,200|0,5"))[0], "1200000 Kg/1000000");
    assert_eq!(
        warnings(&column("kg", "1.200|0,5")),
        [r#"line 2: kg: "1.200" is read as 1200, like the other numbers of its column"#]
    );
    for undecided in ["1,200|950", "1,200|0,5|0.5"] {
        assert_fault(&column("kg", undecided), "line 2: kg: \"1,200\" could mean");
    }
}

#[test]
fn windows_may_be_in_one_cell_and_several() {
    let cell = |text: &str| format!("order,tag,time window\na,t,\"{text}\"\n");
    let columns = |cells: &str| format!("order,tag,earliest,latest,earliest 2,latest 2\na,t,{cells}\n");
    let cases = [
        (
            "13:00-14:00|13:00 – 14:00|13:00~14:00|1pm to 2pm|1-2 PM|13-14|1300-1400|13.00-14.00|13h00-14h00|13시~14시|from 13:00 to 14:00",
            "13:00,14:00,,",
        ),
        (
            "2027-03-01 13:00 - 14:00|2027-03-01T13:00/2027-03-01T14:00|13:00-13:30; 13:15-14:00|March 1, 2027 1pm - 2pm",
            "13:00,14:00,,",
        ),
        (
            "8:00-10:00; 14:00-16:00|14:00-16:00, 8:00-10:00|8-10 and 2-4pm|8:00-10:00 / 14:00-16:00|8-10\n14-16",
            "8:00,10:00,14:00,16:00",
        ),
        ("before 12:00|by 12pm|-12:00|12시까지", ",12:00,,"),
        ("after 14:00|14:00-|not before 2pm", "14:00,,,"),
        ("11-1pm", "11:00,13:00,,"),
        ("anytime|-", ",,,"),
    ];
    for (spellings, clean) in cases {
        spellings.split('|').for_each(|text| assert_same(&cell(text), &columns(clean)));
    }
    assert_fault(&cell("morning"), "line 2: time window: \"morning\" is not a window such as 08:00-12:00");
    assert_fault(&cell("13:00"), "line 2: time window: \"13:00\" is not a window");
    assert_fault(&cell("11-1"), "line 2: time window: \"11-1\" ends before it starts");
}

#[test]
fn serial_and_korean_dates_are_read_and_a_table_shows_its_order_of_day_and_month() {
    let row = |date: &str, time: &str| format!("order;tag;date;earliest\na;t;{date};{time}\n");
    for (date, time) in [
        ("46448", "0.375"),
        ("46448,0", "46448,375"),
        ("2027년 3월 2일 (화)", "오전 9:00"),
        ("2027. 3. 2.", "1899-12-30 09:00:00"),
        ("2 Mar 27", "0900"),
    ] {
        assert_same(&row(date, time), &row("2027-03-02", "9:00"));
    }
    assert_eq!(warnings(&row("46448", "9.30")), [r#"line 2: earliest: "9.30" is read as 9:30"#]);
    assert_fault(&row("46448", "9.50"), "line 2: earliest: \"9.50\" is not a time");
    let dates = |other: &str| events(&format!("order,tag,date\na,t,02/03/2027\nb,t,{other}\n"))[0]["date"].clone();
    assert_eq!(["13/03/2027", "03/13/2027"].map(dates), ["2027-03-02", "2027-02-03"]);
}

#[test]
fn rows_of_one_order_are_its_items_and_totals_and_notes_are_no_orders() {
    let clean = "order,lat,lng,kg\na,52,5,75\nb,53,5,1\n";
    let exports = [
        "a,flour,52,5,30,\nb,salt,53,5,1,\na,sugar,52,5,45,\nTotal,,,,76,\n",
        "a,flour,52,5,30,\n,sugar,,,45,\na Total,,,,75,\nb,salt,53,5,1,\n,,,,76,\n",
        "a,flour,52,5,30,open\na,sugar,,,45,\na,eggs,52,5,9,cancelled\nb,salt,53,5,1,\n,합계,,,76,\nPrinted on Monday,,,,,\n",
        "a,flour,52,5,75,\na,flour,52,5,75,\nb,salt,53,5,1,\n",
    ];
    for rows in exports {
        let export = format!("order,item,lat,lng,kg,status\n{rows}");
        assert_same(&export, clean);
        assert!(warnings(&export).len() > 1, "{export}");
    }
    assert_eq!(loads("order,item,tag,Order weight (kg)\na,x,t,75\na,y,t,75\n"), ["75 Kg"]);
    assert_same("order,kind,tag,kg\na,pickup,s,5\na,delivery,t,5\n", "order,pickup tag,tag,kg\na,s,t,5\n");
    assert_eq!(events("order,tag,date\na,t,2027-03-01\na,t,2027-03-02\nTotal,t,\n").len(), 3);
    for (rows, fault) in
        [("a,t,30\na,u,45\n", "line 3: tag: differs from line 2"), ("a,t,30\na,t,x\n", "line 3: kg: \"x\"")]
    {
        assert_fault(&format!("order,tag,kg\n{rows}"), fault);
        assert_eq!(read(&format!("order,tag,kg\n{rows}")).unwrap().events.len(), 1);
    }
}

#[test]
fn a_long_name_is_kept_whole_beside_what_googles_model_takes() {
    let name = "Bakery ".repeat(20) + "North";
    let order = &events(&format!("order,name,tag\na,{name},t\n"))[0];
    assert_eq!(
        (order["name"].as_str(), order["shipment"]["displayName"].as_str().unwrap().chars().count()),
        (Some(&*name), 63)
    );
}

#[test]
fn slips_are_named_as_what_they_are() {
    assert_fault(
        "order,lat,lng\na,127.02,37.5\n",
        "line 2: lat: \"127.02\" is not a number from -90 to 90; latitude and longitude look swapped",
    );
    assert_fault(
        "order,tag\n1.23457E+12,t\n",
        "line 2: order: \"1.23457E+12\" is what a spreadsheet has left of a label",
    );
    assert_fault("order,address\na,High Street 1\n", "line 2: address: \"High Street 1\" is an address");
    let expected = [
        r#"line 3: "b": its latitude and longitude look swapped"#,
        r#"line 5: "d": its place is 778 km from all others; check the coordinates"#,
    ];
    assert_eq!(warnings("order,lat,lng\na,52,5\nb,5.1,52.1\nc,52.1,5.1\nd,45,5\ne,52,5.2\n"), expected);
}

#[test]
fn the_tables_of_googles_app_are_read() {
    let orders = "label,penaltyCost,pickupArrivalWaypoint,pickupDuration,pickupSoftEndTime,pickupCostPerHourAfterSoftEndTime,\
        deliveryArrivalWaypoint,loadDemand1Type,loadDemand1Value,allowedVehicleIndices\n\
        a,50,\"52.1, 5.1\",600,2027-03-01T09:00:00.000Z,30,,weight_lbs,500,\"0,1\",\nb,,,,,,\"1 High St, Town\",,,\n";
    let window = json!({"softEndTime": "2027-03-01T09:00:00Z", "costPerHourAfterSoftEndTime": 30});
    let pickup =
        json!({"arrivalLocation": {"latitude": 52.1, "longitude": 5.1}, "duration": "600s", "timeWindows": [window]});
    let shipment = json!({"label": "a", "penaltyCost": 50, "pickups": [pickup], "loadDemands": {"weight_lbs": {"amount": "500"}}, "allowedVehicleIndices": [0, 1]});
    assert_eq!(logged(read(orders).unwrap().events[0].as_ref().unwrap())["shipment"], shipment);
    assert_fault(orders, "line 3: deliveryArrivalWaypoint: \"1 High St, Town\" is an address");

    let fleet = "label,travelMode,startWaypoint,unloadingPolicy,usedIfRouteIsEmpty,startTimeWindowStartTime,loadLimit1Type,loadLimit1Value\n\
        t,WALKING,\"52.0, 5.0\",LAST_IN_FIRST_OUT,TRUE,2027-03-01T09:00:00.000Z,pallets,3\n";
    let vehicle = json!({"label": "t", "travelMode": "WALKING", "startLocation": {"latitude": 52, "longitude": 5}, "unloadingPolicy": "LAST_IN_FIRST_OUT",
        "usedIfRouteIsEmpty": true, "startTimeWindows": [{"startTime": "2027-03-01T09:00:00Z"}], "loadLimits": {"pallets": {"maxLoad": "3"}}});
    assert_eq!(events(fleet)[0]["vehicle"], vehicle);
}
