use encoding_rs::{EUC_KR, GBK, SHIFT_JIS, UTF_8, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254};
use jiff::civil::date;
use proptest::prelude::*;

use super::writers::{self, Book, Cell};
use super::*;
use crate::api::text;

const WRITERS: [fn(&Book) -> Vec<u8>; 3] = [writers::xlsx, writers::xls, writers::ods];

fn texts(row: &str) -> Vec<Cell> {
    row.split(',').map(|text| Cell::Text(text.into())).collect()
}

fn open(bytes: &[u8]) -> Result<Converted, ReadError> {
    convert_workbook(bytes, Context { zone: Some(&zone()), most_rows: 100, ..Context::default() })
}

fn friday() -> [(&'static str, Vec<Vec<Cell>>); 3] {
    let order =
        [Cell::Number(1001.0), Cell::Text("52,1".into()), Cell::Number(5.1), Cell::Time(630), Cell::Number(1.234)];
    let van = [
        Cell::Text("v".into()),
        Cell::Number(52.0),
        Cell::Number(5.0),
        Cell::Date(date(2027, 3, 5)),
        Cell::Time(480),
        Cell::Time(960),
        Cell::Number(800.0),
    ];
    [
        ("Notes", vec![texts("Call the office")]),
        (
            "Orders",
            vec![
                texts("Friday's round"),
                vec![],
                texts("Order,Lat,Lng,Earliest,Weight (t)"),
                order.into(),
                texts("Total,,,,1.2340"),
                texts("x,north,5"),
            ],
        ),
        ("Vans", vec![texts("Vehicle,Lat,Lng,Date,Shift start,Shift end,Capacity (kg)"), van.into()]),
    ]
}

#[test]
fn a_workbook_with_titles_totals_notes_and_its_fleet_last_is_a_day() {
    for write in WRITERS {
        let Converted { events, warnings, .. } = open(&write(&friday())).unwrap();
        let [Ok(day), Ok(order), Err(fault)] = &events[..] else { panic!("{events:?}") };
        assert_eq!(
            logged(day)["request"]["model"]["vehicles"][0]["endTimeWindows"][0]["endTime"],
            "2027-03-05T15:00:00Z"
        );
        let stop = json!({"arrivalLocation": {"latitude": 52.1, "longitude": 5.1}, "timeWindows": [{"startTime": "2027-03-05T09:30:00Z"}]});
        assert_eq!(
            logged(order)["shipment"],
            json!({"label": "1001", "deliveries": [stop], "loadDemands": {"kg": {"amount": "1234"}}})
        );
        assert!(fault.to_string().starts_with("line 6: sheet \"Orders\": Lat: \"north\""), "{fault}");
        assert_eq!(
            warnings,
            [
                "sheet \"Notes\" has no header row, and is not read",
                "sheet \"Orders\": line 5: the row is taken as a total, and is not read"
            ]
        );
    }
}

#[test]
fn a_hidden_sheet_a_far_cell_and_a_formula_without_a_result_are_not_misread() {
    let mut book = rust_xlsxwriter::Workbook::new();
    for is_hidden in [false, true] {
        let sheet = book.add_worksheet().set_hidden(is_hidden);
        sheet.write_row_matrix(0, 0, [["order", "tag", "load"], ["a", "t", "1"]]).unwrap();
        sheet.write_string(1_000_000, 16_000, "x").unwrap();
    }
    let Converted { events, warnings, .. } = open(&book.save_to_buffer().unwrap()).unwrap();
    assert_eq!((events.len(), &*warnings[0]), (1, "sheet \"Sheet2\" is hidden, and is not read"));

    book.worksheet_from_index(0).unwrap().write_formula(1, 2, "=2*3").unwrap();
    let without_result =
        writers::edited(&book.save_to_buffer().unwrap(), |xml| xml.replace("</f><v>0</v>", "</f><v/>"));
    assert!(open(&without_result).unwrap().events[0].as_ref().unwrap_err().cause.contains("formula without a result"));
}

#[test]
fn what_is_damaged_locked_or_too_large_is_refused_with_the_cause() {
    let cause = |bytes: &[u8]| open(bytes).unwrap_err().cause;
    for whole in WRITERS.map(|write| write(&friday())) {
        assert!(cause(&whole[..whole.len() / 2]).starts_with("the workbook is damaged or cut short"));
    }
    assert_eq!(cause(&writers::compound_file("EncryptedPackage", b"x")), workbook::LOCKED);
    assert!(
        cause(&writers::zipped("xl/sharedStrings.xml", &vec![b'<'; 49 << 20]))
            .starts_with("the workbook unpacks to more than 48 MiB")
    );
    assert!(cause(&writers::xls_repeating(4000)).starts_with("the workbook unpacks to more than 96 MiB"));
    assert_eq!(workbook::read(&writers::xls_repeating(3), 100).unwrap()[0].rows.len(), 3);
    let repeated = |rows, columns| {
        let cell = format!(
            "<table:table-cell table:number-columns-repeated='{columns}'><text:p>x</text:p></table:table-cell>"
        );
        cause(&writers::ods_of(&format!(
            "<table:table><table:table-row table:number-rows-repeated='{rows}'>{cell}</table:table-row></table:table>"
        )))
    };
    assert!(repeated(u32::MAX, 1).starts_with("a file may hold at most 100 rows"));
    assert!(repeated(1, u32::MAX).starts_with("the workbook unpacks to more than 96 MiB"));
}

/// Each code page with names that it can spell.
const NAMES: [(&encoding_rs::Encoding, &str); 8] = [
    (UTF_8, "Zoë & <Co>|=1+1|\"Quoted\", Ltd; Inc|한빛 Łódź"),
    (WINDOWS_1252, "Café|Müller|Søren|Muñoz"),
    (WINDOWS_1250, "Łódź|Żabka|Świętokrzyska|Kraków"),
    (WINDOWS_1251, "Булочная|Аптека|Школа|Рынок"),
    (WINDOWS_1254, "Şişli|Yıldız|Doğan|Çiçek"),
    (EUC_KR, "한빛마트|푸른약국|바다횟집|꽃집"),
    (SHIFT_JIS, "山田商店|さくら薬局|フルーツ|食堂"),
    (GBK, "新华书店|中心医院|幸福超市|学校"),
];

proptest! {
    #![proptest_config(ProptestConfig { cases: seeded().cases / 5, ..seeded() })]

    #[test]
    fn a_random_day_reads_the_same_in_every_format(
        orders in prop::collection::vec((52.0..52.2f64, 0..400_000u32, 0..27i8, 0..1380u32, 1..60u32), 4..12),
        (encoding, names) in prop::sample::select(NAMES.to_vec()),
        delimiter in prop::sample::select(b",;\t|".to_vec()),
        line_end in prop::sample::select(vec!["\n", "\r\n", "\r", "\r\r\n"]),
    ) {
        let (mut rows, mut expected) = (vec![texts("Round 7"), texts("Order,Name,Lat,Lng,Date,Earliest,Service (min),Weight (kg)")], Vec::new());
        for (index, (north, grams, day, minutes, service)) in orders.into_iter().enumerate() {
            let (north, date, name) = ((north * 1e6).round() / 1e6, date(2027, 3, 1 + day), names.split('|').nth(index % 4).unwrap());
            let numbers = [Cell::Number(north), Cell::Number(5.0), Cell::Date(date), Cell::Time(minutes), Cell::Number(service.into()), Cell::Number(f64::from(grams) / 1000.0)];
            rows.push([Cell::Text(format!("0{index}")), Cell::Text(name.into())].into_iter().chain(numbers).collect());
            let opens_s = Calendar(Some(&zone())).unix_s(date, jiff::civil::Time::MIN) + 60 * i64::from(minutes);
            let load = if grams % 1000 == 0 { json!({"kg": {"amount": grams / 1000}}) } else { json!({"kg/1000000": {"amount": 1000 * grams}}) };
            let stop = json!({"arrivalLocation": {"latitude": north, "longitude": 5}, "duration": format!("{}s", 60 * service), "timeWindows": [{"startTime": crate::api::time::time_text(opens_s)}]});
            let shipment = json!({"label": format!("0{index}"), "displayName": name, "deliveries": [stop], "loadDemands": load});
            let event = json!({"type": "shipment_added", "date": date, "shipment": shipment});
            expected.push(logged(&crate::day::read(&event.to_string(), None).events.swap_remove(0).unwrap()));
        }
        let mut csv = csv::WriterBuilder::new().delimiter(delimiter).flexible(true).from_writer(Vec::new());
        rows.iter().for_each(|row| csv.write_record(row.iter().map(Cell::text)).unwrap());
        let csv = String::from_utf8(csv.into_inner().unwrap()).unwrap().replace('\n', line_end);
        let saved = encoding.encode(&csv).0;
        let from_text = convert_text(&text::decode(&saved).unwrap(), Context { zone: Some(&zone()), most_rows: 100, ..Context::default() });
        let book = [("Orders", rows)];
        for read in WRITERS.map(|write| open(&write(&book))).into_iter().chain([from_text]) {
            prop_assert_eq!(&read.unwrap().events.into_iter().map(|event| logged(&event.unwrap())).collect::<Vec<_>>(), &expected);
        }
    }

    #[test]
    fn a_mangled_workbook_gives_events_or_a_refusal(format in 0..3usize, edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4)) {
        let mut bytes = WRITERS[format](&friday());
        let length = bytes.len();
        edits.into_iter().for_each(|(at, byte)| bytes[at.index(length)] = byte);
        prop_assert!(open(&bytes).map_or_else(|fault| !fault.cause.is_empty(), |read| read.events.len() <= 6));
    }
}
