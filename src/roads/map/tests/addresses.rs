//! Addresses as people type them.

use super::map_file::{MapFile, STEP_DEGREES, degrees};
use super::{Map, load};
use crate::day::Precision::{self, Ambiguous, House, Street};

/// Oberdorf, and Neustadt 9 km east of it.
fn towns() -> Map {
    let (old, new) = ("addr:postcode=52062|addr:city=Oberdorf", "addr:postcode=52146|addr:city=Neustadt");
    let houses = [
        (1.0, 1.0, "Mühlenstraße", "2", old),
        (1.0, 2.0, "Mühlenstraße", "10", old),
        (1.0, 3.0, "Mühlenstraße", "10 A", old),
        (1.0, 4.0, "Mühlenstraße", "18-22", old),
        (2.0, 1.0, "Hauptstraße", "5", old),
        (92.0, 1.0, "Hauptstraße", "5", new),
        (2.0, 2.0, "Hauptstraße", "7;9", old),
        (3.0, 1.0, "West 4th Avenue", "1340", ""),
        (3.0, 2.0, "East 4th Avenue", "200", ""),
        (3.0, 3.0, "Saint Mary's Road", "114-79", ""),
        (4.0, 1.0, "테헤란로", "152", ""),
    ];
    let file = houses
        .into_iter()
        .fold(MapFile::default(), |file, (x, y, street, number, more)| file.house(x, y, street, number, more));
    let file =
        file.way(&[50, 52, 54], "highway=residential|name=Karl-Marx-Allee").node(1.0, 1.0, "place=town|name=Oberdorf");
    let file = file.way(&[60, 80, 82, 62, 60], "building=yes|addr:street=Rua de Santa Rita|addr:housenumber=3");
    let file = file
        .way(&[66, 86, 88, 66], "")
        .relation(&[("outer", 1, 3)], "type=multipolygon|addr:street=Hofweg|addr:housenumber=1");
    let file = file
        .way(&[91, 93, 91], "addr:housenumber=4")
        .relation(&[("house", 1, 4)], "type=associatedStreet|name=Rue Haute");
    load(&file.bytes(), "").unwrap()
}

/// The precision, and where on the grid the first candidate is.
fn find(map: &Map, address: &str) -> (Precision, Option<(f64, f64)>) {
    let (found, origin) = (map.locate(address), degrees(0.0, 0.0));
    let steps = |degrees: f64| (degrees / STEP_DEGREES * 10.0).round() / 10.0;
    (
        found.precision(),
        found.candidates.first().map(|own| (steps(own.longitude - origin.1), steps(own.latitude - origin.0))),
    )
}

#[test]
fn a_house_is_found_however_it_is_typed() {
    let map = towns();
    let spellings = [
        (
            (1.0, 2.0),
            "Mühlenstraße 10|MUEHLENSTRASSE 10|muhlenstr. 10|Mühlen Str 10|10 Mühlenstraße|Mu\u{308}hlenstr.10|Mühlenstraße, 10",
        ),
        (
            (1.0, 2.0),
            "Mühlenstraße 10, Whg. 2|Mühlenstraße 10 / 2. OG|Mühlenstraße 10/2|Unit 2, 10 Mühlenstraße|Mühlenstr. 10, c/o Meier",
        ),
        (
            (1.0, 2.0),
            "Mühlnestraße 10|Mülenstraße 10|Mühlenstrae 10|Bäckerei Meier, Mühlenstraße 10|Mühlenstraße Nr. 10",
        ),
        (
            (1.0, 2.0),
            "Mühlenstraße 10, 52062 Oberdorf|52062 Oberdorf, Mühlenstraße 10|Mühlenstraße 10 Oberdorf, Germany|Mühlenstraße 10, 52064 Oberdorf",
        ),
        ((1.0, 3.0), "Mühlenstraße 10a|Mühlenstraße 10 a|10A Mühlenstraße"),
        ((1.0, 4.0), "Mühlenstraße 18-22|Mühlenstraße 20|Mühlenstraße 18 - 20"),
        ((2.0, 2.0), "Hauptstraße 9"),
        ((2.0, 1.0), "Hauptstraße 5, Oberdorf|Hauptstraße 5, 52062"),
        ((92.0, 1.0), "Hauptstr. 5, 52146 Neustadt"),
        (
            (3.0, 1.0),
            "1340 W 4th Ave|1340 4th Avenue West|604-1340 West Fourth Avenue|#12 1340 W. 4 Av|1340 Wesv 4th Avenue|West 4th Avenue 1340",
        ),
        ((3.0, 3.0), "114-79 St Marys Rd|114-79 Saint Mary's"),
        ((4.0, 1.0), "테헤란로152|테헤란로 152, 3층"),
        ((7.0, 1.0), "R. de Sta Rita, 3|Rua Santa Rita 3"),
        ((7.0, 7.0), "Hofweg 1"),
        ((9.0, 2.0), "4, rue Haute"),
    ];
    let typed = spellings.iter().flat_map(|&(at, all)| all.split('|').map(move |address| (address, at)));
    let wrong: Vec<_> = typed
        .map(|(address, at)| (address, at, find(&map, address)))
        .filter(|own| own.2 != (House, Some(own.1)))
        .collect();
    assert_eq!(wrong, []);
}

#[test]
fn a_number_that_the_map_lacks_is_put_on_its_street() {
    let map = towns();
    assert_eq!(find(&map, "Mühlenstraße 6"), (Street, Some((1.0, 1.5))));
    assert_eq!(find(&map, "Mühlenstraße 2b"), (Street, Some((1.0, 1.0))));
    assert_eq!(find(&map, "Hauptstraße 9, Neustadt"), (Street, Some((92.0, 1.0))));
    for address in ["Karl Marx Allee 7", "Mühlenstraße, 52062 Oberdorf", "79 St Marys Rd"] {
        assert_eq!(find(&map, address).0, Street, "{address}");
    }
}

#[test]
fn whatever_may_be_another_door_is_left_to_the_dispatcher() {
    let map = towns();
    let doubtful = "Hauptstraße 5|Mühlenstraße 10, Neustadt|Mühlenstraße 10, 10115 Berlin|Mühlenstraße 10, Berlin|\
        Mühlenstraße 10, 10115|Alte Mühlenstraße 10|1340 4th Avenue|1340 West 4th Street|Mühlnestraße 99";
    let sure: Vec<_> = doubtful.split('|').filter(|address| find(&map, address).0 != Ambiguous).collect();
    assert_eq!(sure, [""; 0]);
    let labels: Vec<_> = map.locate("Hauptstraße 5").candidates.into_iter().map(|own| own.label).collect();
    assert_eq!(labels, ["Hauptstraße 5, 52062 Oberdorf", "Hauptstraße 5, 52146 Neustadt"]);
    assert_eq!(map.locate("Mühlenstraße 4").candidates[0].label, "Mühlenstraße near no. 2, 52062 Oberdorf");
    assert_eq!(find(&map, "Möhrenstraße 10"), (Precision::None, Some((1.0, 2.0))));
    for address in ["1340 West 5th Avenue", "Reeperbahn 10", "", "10", ", ,", "#", &"ab ".repeat(5000)] {
        assert_eq!(find(&map, address).0, Precision::None, "{address}");
    }
}
