//! Numbers with a decimal point or a decimal comma.

const SEPARATORS: [char; 2] = ['.', ','];
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];
/// Up to here every whole number is exact.
const LARGEST: f64 = 9e15;

/// Degrees from `-most` to `most`. They never reach a thousand, so a separator can only be the decimal one.
pub fn degrees(text: &str, most: f64) -> Result<f64, String> {
    let number = text.trim_end_matches('°').replace(',', ".").replace('−', "-").parse::<f64>().ok();
    number.filter(|number| number.abs() <= most).ok_or_else(|| format!("is not a number from -{most} to {most}"))
}

/// A number from zero up, perhaps with its thousands grouped.
pub fn amount(text: &str) -> Result<f64, String> {
    let text = text.strip_prefix('+').unwrap_or(text);
    let (whole, fraction) = match text.rfind(SEPARATORS) {
        // A separator that comes twice groups thousands.
        Some(at) if !text[..at].contains(&text[at..=at]) => (&text[..at], &text[at + 1..]),
        _ => (text, ""),
    };
    if fraction.len() == 3 && is_grouped(text) && !whole.contains(SEPARATORS) && !whole.contains(SPACES) {
        return Err(format!("could mean {whole}{fraction} or {whole}.{fraction}0; write one of those"));
    }
    let digits = if is_grouped(whole) { whole.replace(is_group_mark, "") } else { whole.to_owned() };
    let number = if fraction.is_empty() { digits.parse() } else { format!("{digits}.{fraction}").parse() };
    number.ok().filter(|number| (0.0..=LARGEST).contains(number)).ok_or_else(|| "is not a number from 0 up".to_owned())
}

pub fn whole(text: &str) -> Result<i64, String> {
    let number = amount(text)?;
    if number.fract() == 0.0 { Ok(number as i64) } else { Err("is not a whole number; count in a smaller unit".into()) }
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
