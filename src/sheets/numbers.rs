//! Numbers with a decimal point or a decimal comma.

const SEPARATORS: [char; 2] = ['.', ','];
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];
/// Up to here every whole number is exact.
const LARGEST: f64 = 9e15;

/// Degrees from `-most` to `most`. They never reach a thousand, so a separator can only be the decimal one.
pub fn degrees(text: &str, most: f64) -> Result<f64, String> {
    let quarters = if most > 90.0 { ['E', 'W'] } else { ['N', 'S'] };
    let sign = if text.starts_with(quarters[1]) || text.ends_with(quarters[1]) { "-" } else { "" };
    let digits = text.trim_matches(quarters).trim_matches(['°', ' ']).replace(',', ".").replace('−', "-");
    let number = [sign, &digits].concat().parse::<f64>().ok();
    number.filter(|number| number.abs() <= most).ok_or_else(|| format!("is not a number from -{most} to {most}"))
}

/// A number from zero up, perhaps with its thousands grouped. `decimal_mark` settles one that could be two.
pub fn amount(text: &str, decimal_mark: Option<char>) -> Result<f64, String> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (whole, fraction) = match text.rfind(SEPARATORS) {
        // A separator that comes twice groups thousands.
        Some(at) if !text[..at].contains(&text[at..=at]) => (&text[..at], &text[at + 1..]),
        _ => (text, ""),
    };
    if fraction.len() == 3 && is_grouped(text) && !whole.contains(SEPARATORS) && !whole.contains(SPACES) {
        return match decimal_mark {
            Some(mark) => {
                amount(&if text.contains(mark) { format!("{text}0") } else { [whole, fraction].concat() }, None)
            }
            None => Err(format!("could mean {whole}{fraction} or {whole}.{fraction}0; write one of those")),
        };
    }
    let digits = if is_grouped(whole) { whole.replace(is_group_mark, "") } else { whole.to_owned() };
    let number = if fraction.is_empty() { digits.parse() } else { format!("{digits}.{fraction}").parse() };
    number.ok().filter(|number| (0.0..=LARGEST).contains(number)).ok_or_else(|| "is not a number from 0 up".to_owned())
}

/// The decimal mark that a cell shows, by having one or by grouping with the other.
pub fn decimal_mark(cell: &str) -> Option<char> {
    let text = split_unit(cell).0;
    let last = text.chars().rfind(|letter| SEPARATORS.contains(letter)).filter(|_| amount(text, None).is_ok())?;
    SEPARATORS.into_iter().find(|&mark| (mark == last) == (text.matches(last).count() == 1))
}

/// `950 kg` as its number and its unit.
pub fn split_unit(text: &str) -> (&str, &str) {
    let is_exponent = |rest: &str| rest.strip_prefix(['e', 'E']).is_some_and(|power| power.parse::<i32>().is_ok());
    let at = text
        .find(|letter: char| letter.is_alphabetic() || "㎏㎥".contains(letter))
        .filter(|&at| !is_exponent(&text[at..]));
    at.map_or((text, ""), |at| (text[..at].trim_end(), &text[at..]))
}

/// Whether it is a long number as a spreadsheet shortens it: `1.23457E+12`.
pub fn is_rounded_away(text: &str) -> bool {
    text.contains("E+") && text.contains(SEPARATORS) && text.replace(',', ".").parse::<f64>().is_ok()
}

fn is_group_mark(letter: char) -> bool {
    SEPARATORS.contains(&letter) || SPACES.contains(&letter)
}

/// Whether the text reads as digits in groups of three.
fn is_grouped(text: &str) -> bool {
    let mut groups = text.split(is_group_mark);
    let opens_well = groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'));
    let is_digits = text.chars().all(|letter| letter.is_ascii_digit() || is_group_mark(letter));
    opens_well && is_digits && groups.all(|group| group.len() == 3)
}
