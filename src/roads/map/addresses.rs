//! Finds the door that an address names. A wrong door is worse than none, so whatever is in doubt is said to be.

use std::ops::Range;

use foldhash::HashMap;

use super::Map;
use super::gazetteer::{Gazetteer, House, MOST_NAME_LETTERS, Street, area_key, around, cell, house_number};
use super::geometry::{self, meters};
use super::pbf::At;
use super::words::{Name, Word, asides, words};
use crate::day::{AddressMatch, Candidate, Precision};

const MOST_WORDS: usize = 40;
const MOST_NAME_WORDS: usize = 8;
const MOST_CANDIDATES: usize = 5;
/// Entries of one number that lie within this of each other are one house.
const ONE_HOUSE_METERS: f64 = 120.0;
/// A number that is not mapped is put between its neighbours, if they are at most this far apart.
const NEIGHBOURS_METERS: f64 = 600.0;
/// How much better a place must suit the town and postcode than its rivals do.
const CLEAR_LEAD: f64 = 0.15;
const COUNTRIES: &str = "deutschland germany osterreich austria schweiz switzerland france nederland netherlands belgie \
    belgique belgium portugal espana spain italia italy polska poland canada usa unitedstates unitedkingdom england \
    scotland wales ireland australia korea daehanmingug";

/// Some words as the name of a street.
struct Reading {
    span: Range<usize>,
    streets: Vec<usize>,
    is_typo: bool,
    /// It leaves out the street's kind or direction, or has another.
    is_partial: bool,
    number: Range<usize>,
}

/// What an address says besides its street and number.
#[derive(Default)]
struct Region {
    towns: Vec<String>,
    postcode: String,
    /// It has words that may be a town which the map lacks.
    is_foreign: bool,
}

struct Found {
    at: At,
    label: String,
    /// Below zero, the town or the postcode speaks against it.
    fit: f64,
}

impl Map {
    pub fn locate(&self, address: &str) -> AddressMatch {
        let mut words = words(&address[..address.floor_char_boundary(10 * MOST_NAME_LETTERS)]);
        words.truncate(MOST_WORDS);
        let (precision, found) = self.gazetteer.find(&words);
        let candidate = |Found { at, label, .. }| {
            let [latitude, longitude] = geometry::degrees(at);
            Candidate { label, latitude, longitude }
        };
        AddressMatch::new(address, precision, found.into_iter().take(MOST_CANDIDATES).map(candidate).collect())
    }
}

impl Gazetteer {
    fn find(&self, words: &[Word]) -> (Precision, Vec<Found>) {
        let is_aside = asides(words);
        let Some(reading) = self.read_street(words, &is_aside) else { return (Precision::None, self.similar(words)) };
        let (region, mut is_doubtful) = self.read_region(words, &is_aside, &reading);
        let streets: Vec<_> = reading.streets.iter().map(|&index| &self.streets[index]).collect();
        let typed = Name::of(&words[reading.span.clone()]).qualifiers;
        is_doubtful |=
            reading.is_partial && (streets.len() > 1 || typed.iter().any(|own| !streets[0].qualifiers.contains(own)));
        let (number, is_number_first) = (&words[reading.number.clone()], reading.number.start < reading.span.start);
        let mut houses: Vec<_> =
            streets.iter().flat_map(|street| self.houses(street, number, is_number_first, &region)).collect();
        houses.sort_by(|a, b| b.fit.total_cmp(&a.fit));
        let is_clear = |found: &[Found]| {
            found
                .first()
                .is_some_and(|best| best.fit >= 0.0 && found[1..].iter().all(|own| own.fit + CLEAR_LEAD <= best.fit))
        };
        if houses.first().is_some_and(|best| best.fit >= 0.0) {
            return (if is_clear(&houses) && !is_doubtful { Precision::House } else { Precision::Ambiguous }, houses);
        }
        let count = number.iter().rfind(|word| word.is_number() && (is_number_first || word.plain == number[0].plain));
        let count = count.and_then(|word| word.plain.parse().ok());
        let mut stretches: Vec<_> = streets.iter().flat_map(|street| self.stretches(street, count, &region)).collect();
        stretches.sort_by(|a, b| b.fit.total_cmp(&a.fit));
        if is_clear(&stretches) && !is_doubtful && !reading.is_typo {
            return (Precision::Street, stretches);
        }
        (Precision::Ambiguous, if houses.is_empty() { stretches } else { houses })
    }

    /// The words that most surely name a street.
    fn read_street(&self, words: &[Word], is_aside: &[bool]) -> Option<Reading> {
        let spans = (0..words.len())
            .flat_map(|first| (first + 1..=words.len().min(first + MOST_NAME_WORDS)).map(move |end| first..end));
        let spans = spans.filter(|span| {
            words[span.start].part == words[span.end - 1].part && is_aside[span.clone()].contains(&false)
        });
        let names: Vec<_> = spans.map(|span| (Name::of(&words[span.clone()]), span)).collect();
        let reading = |span: &Range<usize>, streets, is_typo, is_partial| Reading {
            span: span.clone(),
            streets,
            is_typo,
            is_partial,
            number: self.read_number(words, is_aside, span),
        };
        let letters = |span: &Range<usize>| words[span.clone()].iter().flat_map(|word| word.text.chars());
        let worth = |own: &Reading| {
            (!own.number.is_empty(), letters(&own.span).count(), !own.is_typo, std::cmp::Reverse(own.span.start))
        };
        let exact = names
            .iter()
            .filter_map(|(name, span)| Some(reading(span, vec![*self.by_key.get(&name.key)?], false, false)));
        let mut readings: Vec<_> = exact.collect();
        let (exact_streets, best) =
            (Vec::from_iter(readings.iter().map(|own| own.streets[0])), readings.iter().map(worth).max());
        for (name, span) in
            names.iter().filter(|(_, span)| best.is_none_or(|best| !best.0 || letters(span).count() > best.1))
        {
            let mistyped =
                self.mistyped_as(name.key.chars().collect()).chain(self.mistyped_as(letters(span).collect()));
            // Else the letter of `34a` would pass for a slip in the street after it.
            let mut streets: Vec<_> = mistyped.filter(|street| !exact_streets.contains(street)).collect();
            streets.sort_unstable();
            streets.dedup();
            readings.extend((!streets.is_empty()).then(|| reading(span, streets, true, false)));
        }
        let partial = names
            .iter()
            .filter(|(name, _)| name.core.len() > 2 || (!name.core.is_empty() && !name.qualifiers.is_empty()));
        let partial = partial.filter(|(_, span)| !self.towns.contains_key(&area_key(&words[span.clone()]))).filter_map(
            |(name, span)| {
                let all = self.by_core.get(&name.core).filter(|_| !words[span.clone()].iter().all(Word::is_number))?;
                let agrees =
                    |street: &&usize| name.qualifiers.iter().all(|own| self.streets[**street].qualifiers.contains(own));
                let agreeing: Vec<_> = all.iter().filter(agrees).copied().collect();
                Some(reading(span, if agreeing.is_empty() { all.clone() } else { agreeing }, false, true))
            },
        );
        readings.into_iter().max_by_key(worth).or_else(|| partial.max_by_key(worth))
    }

    /// The house number beside a street: in its part of the address, or else in the next or the one before.
    fn read_number(&self, words: &[Word], is_aside: &[bool], street: &Range<usize>) -> Range<usize> {
        let is_free = |index: &usize| !is_aside[*index] && !street.contains(index);
        let continues = |index: usize| {
            let (Some(last), Some(next)) = (index.checked_sub(1).map(|own| &words[own]), words.get(index)) else {
                return false;
            };
            let is_suffix = last.is_number() && (next.is_letter() || next.text == "bis");
            let is_joined =
                next.is_number() && matches!(next.joint, Some('-' | '/')) && (last.is_number() || last.is_letter());
            is_free(&index) && is_free(&(index - 1)) && last.part == next.part && (is_suffix || is_joined)
        };
        let after = (street.end..words.len())
            .find(is_free)
            .map(|first| first..(first + 1..).find(|&end| !continues(end)).unwrap_or(first));
        let before = (0..street.start)
            .rfind(is_free)
            .map(|last| (0..=last).rfind(|&first| !continues(first)).unwrap_or(last)..last + 1);
        let is_sound = |number: &Range<usize>| {
            let (first, key) = (&words[number.start], area_key(&words[number.clone()]));
            first.is_number()
                && (first.part == words[street.start].part || (key.len() < 5 && !self.postcodes.contains_key(&key)))
        };
        let rank = |number: &Range<usize>| {
            (
                words[number.start].part != words[street.start].part,
                self.postcodes.contains_key(&area_key(&words[number.clone()])),
                words[number.start].plain.len() >= 5,
            )
        };
        before.into_iter().chain(after).filter(is_sound).min_by_key(rank).unwrap_or(street.end..street.end)
    }

    /// Also says whether a word beside the street may be a part of its name, which would make it another street.
    fn read_region(&self, words: &[Word], is_aside: &[bool], reading: &Reading) -> (Region, bool) {
        let mut is_left: Vec<_> = (0..words.len())
            .map(|own| !is_aside[own] && !reading.span.contains(&own) && !reading.number.contains(&own))
            .collect();
        let mut region = Region::default();
        for span in (1..=6).rev().flat_map(|length| (length..=words.len()).map(move |end| end - length..end)) {
            if is_left[span.clone()].contains(&false) || words[span.start].part != words[span.end - 1].part {
                continue;
            }
            let key = area_key(&words[span.clone()]);
            if self.towns.contains_key(&key) {
                region.towns.push(key);
            } else if self.postcodes.contains_key(&key) {
                region.postcode = key;
            } else if !self.regions.contains(&key) && !COUNTRIES.split_ascii_whitespace().any(|own| own == key) {
                continue;
            }
            is_left[span].fill(false);
        }
        let later = (reading.span.end.max(reading.number.end)..words.len()).filter(|&own| is_left[own]);
        let is_code = |&own: &usize| {
            words[own].is_number()
                || words[own].joint.is_none()
                || words.get(own + 1).is_some_and(|next| next.joint.is_none())
        };
        let code: String = later.clone().filter(is_code).map(|own| &*words[own].plain).collect();
        if region.postcode.is_empty() && code.len() >= 4 {
            region.postcode = code;
        }
        region.is_foreign =
            !self.towns.is_empty() && later.filter(|own| !is_code(own)).any(|own| words[own].plain.len() > 3);
        let mut beside = reading
            .span
            .start
            .checked_sub(1)
            .into_iter()
            .chain([reading.span.end])
            .filter(|&own| is_left.get(own) == Some(&true));
        (region, beside.any(|own| words[own].part == words[reading.span.start].part && !words[own].is_number()))
    }

    /// How well a place suits the town and postcode. `house` is there, or nearby.
    fn fit(&self, region: &Region, at: At, house: Option<&House>) -> f64 {
        let [postcode, town] = [house.map(|own| &own.postcode), house.map(|own| &own.town)]
            .map(|own| own.map_or(String::new(), |text| area_key(&words(text))));
        let shared = postcode.bytes().zip(region.postcode.bytes()).take_while(|(a, b)| a == b).count();
        let has_both = !postcode.is_empty() && !region.postcode.is_empty();
        let nearness =
            region.towns.iter().filter_map(|own| self.towns[own].nearness(at, !town.is_empty())).reduce(f64::max);
        let by_town = if region.towns.contains(&town) { Some(3.0) } else { nearness.map(|own| 1.0 + own) };
        let by_postcode = self.postcodes.get(&region.postcode).and_then(|area| area.nearness(at, true));
        match by_town {
            _ if has_both && shared >= postcode.len().min(region.postcode.len()) => 5.0 + by_town.unwrap_or(0.0),
            // Postcodes are often a little wrong, on maps as on orders.
            Some(fit) if !has_both || shared >= 2 || by_postcode.is_some() => fit + by_postcode.unwrap_or(0.0),
            None if !has_both && region.towns.is_empty() && !region.is_foreign => by_postcode.unwrap_or(0.0),
            _ => -1.0,
        }
    }

    /// One for each place at which the street has this number.
    fn houses(&self, street: &Street, number: &[Word], is_number_first: bool, region: &Region) -> Vec<Found> {
        // `604-2699 Main Street` and `Hauptstraße 12/3` name a flat, and `18-20` both houses.
        let mut halves = number.chunk_by(|_, next| !next.is_number());
        let half = if is_number_first { halves.next_back() } else { halves.next() };
        let hyphenated = street.houses.iter().filter(|house| house.number.contains('-')).count();
        let numbers = [Some(number), half.filter(|_| 2 * hyphenated <= street.houses.len())]
            .into_iter()
            .flatten()
            .map(house_number);
        let entries = numbers.flat_map(|number| [false, true].map(|is_shared| (number.clone(), is_shared))).map(
            |(number, is_shared)| {
                Vec::from_iter(
                    street.houses.iter().filter(|house| house.number == number && house.is_shared == is_shared),
                )
            },
        );
        let mut places: Vec<Vec<&House>> = Vec::new();
        for house in { entries }.find(|own| !own.is_empty() && !number.is_empty()).unwrap_or_default() {
            match places.iter_mut().find(|own| meters(own[0].at, house.at) <= ONE_HOUSE_METERS) {
                Some(place) => place.push(house),
                None => places.push(vec![house]),
            }
        }
        let found = |entries: Vec<&House>| {
            let middle = geometry::middle(entries.iter().map(|own| own.at))?;
            let house = entries.iter().min_by_key(|own| meters(own.at, middle) as i64)?;
            let fit = entries.iter().map(|own| self.fit(region, own.at, Some(own))).reduce(f64::max)?;
            Some(Found { at: house.at, label: label(street, &house.number, Some(house)), fit })
        };
        places.into_iter().filter_map(found).collect()
    }

    /// One for each unbroken stretch of the street, as near to the number as its mapped houses show.
    fn stretches(&self, street: &Street, number: Option<i64>, region: &Region) -> Vec<Found> {
        let all = || street.houses.iter().map(|house| house.at).chain(street.places.iter().copied());
        let mut stretch_of: HashMap<_, _> = all().map(|at| (cell(at), usize::MAX)).collect();
        let mut found = Vec::new();
        for (first, stretch) in all().zip(0..) {
            let mut open = vec![cell(first)];
            while let Some(next) = open.pop() {
                if let Some(own) = stretch_of.get_mut(&next).filter(|own| **own == usize::MAX) {
                    *own = stretch;
                    open.extend(around(next));
                }
            }
            if stretch_of[&cell(first)] != stretch {
                continue;
            }
            let is_here = |at: &At| stretch_of[&cell(*at)] == stretch;
            let houses = || street.houses.iter().filter(|house| is_here(&house.at));
            let middle = geometry::middle(all().filter(is_here)).unwrap_or(first);
            let midway = all().filter(is_here).min_by_key(|&at| meters(at, middle) as i64).unwrap_or(first);
            let (at, is_among_houses) = number.and_then(|number| among(houses(), number)).unwrap_or((midway, false));
            let house = houses().min_by_key(|house| meters(house.at, at) as i64);
            let fit = self.fit(region, at, house) + if is_among_houses { 0.5 } else { 0.0 };
            // The nearest house tells one stretch from another.
            let near = house.zip(number).map_or(String::new(), |(own, number)| {
                format!("{}{}", if own.number == number.to_string() { "" } else { "near no. " }, own.number)
            });
            found.push(Found { at, label: label(street, &near, house), fit });
        }
        found
    }

    /// The streets whose names are most like the longest run of letters.
    fn similar(&self, words: &[Word]) -> Vec<Found> {
        let runs =
            words.chunk_by(|a, b| a.part == b.part && a.is_number() == b.is_number()).filter(|run| !run[0].is_number());
        let Some(key) = runs.map(|run| Name::of(run).key).rev().max_by_key(|key| key.len().min(MOST_NAME_LETTERS))
        else {
            return Vec::new();
        };
        let near = self.streets.iter().filter(|street| street.key.len().abs_diff(key.len()) <= 4);
        let mut likeness: Vec<_> =
            near.map(|street| (strsim::normalized_levenshtein(&key, &street.key), street)).collect();
        likeness.sort_by(|a, b| b.0.total_cmp(&a.0));
        let number = words.iter().find(|word| word.is_number()).and_then(|word| word.plain.parse().ok());
        let likely = likeness.into_iter().take(3).filter(|own| own.0 >= 0.5);
        likely.flat_map(|(_, street)| self.stretches(street, number, &Region::default()).into_iter().take(2)).collect()
    }
}

/// Where a number would be, going by the houses on its side of the street, and whether some are on both sides of it.
fn among<'a>(houses: impl Iterator<Item = &'a House>, number: i64) -> Option<(At, bool)> {
    let count = |house: &House| house.number.split(|own: char| !own.is_ascii_digit()).next()?.parse::<u32>().ok();
    let offsets: Vec<_> =
        houses.filter_map(|house| Some((i64::from(count(house)?) - number.min(1 << 32), house.at))).collect();
    let distance = |&&(offset, _): &&(i64, At)| offset.abs() + if offset % 2 == 0 { 0 } else { 10 };
    let [below, above] = [-1, 1].map(|sign| offsets.iter().filter(|own| own.0 * sign >= 0).min_by_key(distance));
    match below.zip(above) {
        Some((below, above)) if meters(below.1, above.1) <= NEIGHBOURS_METERS => {
            Some((geometry::between(below.1, above.1, -below.0 as f64 / (above.0 - below.0).max(1) as f64), true))
        }
        both => offsets.iter().min_by_key(distance).map(|own| (own.1, both.is_some())),
    }
}

fn label(street: &Street, number: &str, house: Option<&House>) -> String {
    let area = house.map(|own| format!("{} {}", own.postcode, own.town)).unwrap_or_default();
    [format!("{} {number}", street.name).trim(), area.trim()].join(", ").trim_end_matches(", ").into()
}
