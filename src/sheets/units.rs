//! What a heading, a load type or a cell says about a kind of load and its unit.

use crate::api::table::plain;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub enum Measure {
    Weight,
    Volume,
    Pallets,
    Boxes,
    Pieces,
}

/// A unit's name, and its size in kilograms or litres.
pub type Unit = (&'static str, f64);

/// Each measure's words and each unit's, with the name first.
const WORDS: [(Measure, Option<f64>, &str); 12] = [
    (Measure::Weight, None, "weight|wt|mass|payload|중량|무게"),
    (Measure::Weight, Some(1.0), "kg|kgs|kilo|kilos|kilogram|kilograms|킬로그램|킬로"),
    (Measure::Weight, Some(0.001), "g|gram|grams|그램"),
    (Measure::Weight, Some(1000.0), "t|tonne|tonnes|ton|tons|톤"),
    (Measure::Weight, Some(0.453_592_37), "lb|lbs|pound|pounds"),
    (Measure::Volume, None, "volume|vol|cube|부피|용적"),
    (Measure::Volume, Some(1000.0), "m3|m³|cbm|cubicmeters|cubicmetres"),
    (Measure::Volume, Some(1.0), "l|ltr|liter|liters|litre|litres|리터"),
    (Measure::Volume, Some(28.316_846_592), "ft3|ft³|cuft|cubicfeet"),
    (Measure::Pallets, Some(1.0), "pallets|pallet|plt|팔레트|파렛트|파레트"),
    (Measure::Boxes, Some(1.0), "boxes|box|cartons|carton|cases|박스"),
    (Measure::Pieces, Some(1.0), "pieces|pcs|parcels|packages|items|units|quantity|qty|ea|수량|개수|개"),
];
/// Words for a load or a capacity of any measure, and words that add nothing.
const GENERAL: &str = "load|loads|demand|capacity|cap|적재량|적재|용량|물량";
const FILLERS: &str = "max|maximum|total|gross|net|order|shipment|vehicle|limit|in|no|number|of|count|총|최대|주문|수";

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quantity {
    /// `None` for a load of any measure.
    pub measure: Option<Measure>,
    pub unit: Option<Unit>,
    /// The unit's name, else the measure's.
    pub name: Option<&'static str>,
}

impl Quantity {
    /// Reads `Max weight (kg)`, `weight_lbs` or `총중량`. Every word must be known. A single letter is a unit only
    /// beside a word for a load, or `in_cell`.
    pub fn parse(text: &str, in_cell: bool) -> Option<Self> {
        let text = plain(&text.replace('㎏', "kg").replace('㎥', "m3"));
        let (mut rest, mut found, mut has_noun) = (text.as_str(), Self::default(), in_cell);
        while !rest.is_empty() {
            let lists = WORDS
                .iter()
                .map(|&(measure, size, words)| (Some((measure, size)), words))
                .chain([(None, GENERAL), (None, FILLERS)]);
            let words = lists.flat_map(|(meaning, words)| words.split('|').map(move |word| (word, meaning, words)));
            let (word, meaning, words) =
                words.filter(|(word, ..)| rest.starts_with(word)).max_by_key(|(word, ..)| word.len())?;
            rest = &rest[word.len()..];
            has_noun |= words != FILLERS && word.len() > 1;
            let (Some((measure, size)), Some(name)) = (meaning, words.split('|').next()) else { continue };
            if found.measure.replace(measure).is_some_and(|other| other != measure)
                || (size.is_some() && found.unit.is_some())
            {
                return None;
            }
            found.unit = found.unit.or(size.map(|size| (name, size)));
            found.name = found.unit.map(|unit| unit.0).or(Some(name));
        }
        has_noun.then_some(found)
    }
}
