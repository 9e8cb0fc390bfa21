//! Which code page some bytes that are not Unicode were saved in.
//!
//! A statistical detector is often wrong about a few words, so its guess must also read like some language.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{EUC_KR, Encoding, GBK, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1254};

/// The different words with bytes beyond ASCII that are looked at, and how many of them make the detector reliable.
const SAMPLED_WORDS: usize = 500;
const ENOUGH_WORDS: usize = 8;
/// Among plausible readings, so many bytes beyond ASCII do; in Latin text a third as many.
const ENOUGH_BYTES: usize = 12;
/// The letters beyond ASCII of each language that a code page was made for.
const ALPHABETS: [(&Encoding, &str); 3] = [
    (WINDOWS_1252, "äöüßé àâçéèêëîïôùûüÿœ áéíóúüñ áâãàçéêíóôõúü àèéìíòóùúïüç åäöéšžõü æøåéóöü áéíóúýþðæö"),
    (WINDOWS_1250, "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ äöüßé"),
    (WINDOWS_1254, "çğıİöşüâîû"),
];
/// Letters of Windows-1252 that stand where Central European text has others, each with the letters that can follow it.
const FOLLOWERS: [(char, &str); 4] = [('õ', "e"), ('û', "clmnrt"), ('œ', "deinsu"), ('ñ', "aeiouáéíóú")];
/// Signs that may touch a word.
const PUNCTUATION: &str = "’‘“”„«»–—…´°ºª®™©·•€§×½¼¾²µ№\u{a0}\u{ad}";
/// Those of other scripts than Latin.
pub const SCRIPTS: [&Encoding; 4] = [EUC_KR, SHIFT_JIS, GBK, WINDOWS_1251];

/// `None` where it is in doubt. `is_known` says whether a word is one that only the right code page would give.
pub fn detect(bytes: &[u8], is_known: &dyn Fn(&str) -> bool) -> Option<&'static Encoding> {
    let mut words = Vec::new();
    // No byte of a two-byte letter is below `@`.
    for word in bytes.split(|&byte| byte < b'@').filter(|word| !word.is_ascii()).take(100 * SAMPLED_WORDS) {
        if words.len() < SAMPLED_WORDS && !words.contains(&word) {
            words.push(word);
        }
    }
    let all = || ALPHABETS.map(|(encoding, _)| encoding).into_iter().chain(SCRIPTS);
    let read = |encoding: &'static Encoding| -> Option<Vec<_>> {
        words.iter().map(|word| encoding.decode_without_bom_handling_and_without_replacement(word)).collect()
    };
    if let Some(proven) =
        SCRIPTS.into_iter().find(|&own| read(own).is_some_and(|all| all.iter().any(|own| is_known(own))))
    {
        return Some(proven);
    }
    let is_plausible = |&encoding: &&'static Encoding| {
        let odd = |texts: Vec<Cow<str>>| {
            words.iter().zip(&texts).filter(|(word, text)| !reads_well(encoding, word, text)).count()
        };
        read(encoding).is_some_and(|texts| odd(texts) <= words.len() / 8)
    };
    let (mut plausible, guess): (Vec<_>, _) = (all().filter(is_plausible).collect(), guess(bytes));
    // Turkish in Windows-1252 looks like Icelandic, but lacks that language's other letters.
    if plausible.contains(&WINDOWS_1254) && read(WINDOWS_1254) != read(WINDOWS_1252) {
        plausible.retain(|&own| own != WINDOWS_1252 && (own != WINDOWS_1250 || own == guess));
    }
    let is_guess = |own: &&'static Encoding| read(own) == read(guess);
    let is_latin = |own: &&'static Encoding| !SCRIPTS.contains(own);
    let size = words.iter().flat_map(|word| word.iter()).filter(|byte| !byte.is_ascii()).count();
    match (plausible.iter().copied().find(is_guess), plausible.first()) {
        (Some(guess), _) if words.len() >= ENOUGH_WORDS => Some(guess),
        (_, Some(&first)) if first == WINDOWS_1252 => Some(first),
        (Some(guess), _)
            if plausible.iter().all(is_guess)
                || size >= if is_latin(&guess) { ENOUGH_BYTES / 3 } else { ENOUGH_BYTES } =>
        {
            Some(guess)
        }
        (_, Some(first))
            if is_latin(first) && plausible.iter().all(|own| !is_latin(own) || read(own) == read(first)) =>
        {
            Some(first)
        }
        (_, None) if all().any(|own| own == guess) && (words.len() >= ENOUGH_WORDS || guess == WINDOWS_1252) => {
            Some(guess)
        }
        _ => None,
    }
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    const SAMPLED_LINES: usize = 2000;
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split_inclusive(|byte| b"\r\n".contains(byte)).filter(|line| !line.is_ascii());
    lines.take(SAMPLED_LINES).for_each(|line| _ = detector.feed(line, false));
    let guess = detector.guess(None, Utf8Detection::Deny);
    // It takes Central European text for this, unless some letter tells the two apart.
    if guess == encoding_rs::ISO_8859_2 { WINDOWS_1250 } else { guess }
}

/// Whether `text`, which is `word` in this encoding, could be a word of one of its languages.
fn reads_well(encoding: &'static Encoding, word: &[u8], text: &str) -> bool {
    let has_odd_capital =
        || text.chars().zip(text.chars().skip(1)).any(|(a, b)| a.is_lowercase() && b.is_uppercase() && !b.is_ascii());
    let mut letters = text.chars().filter(|&letter| !letter.is_ascii() && !PUNCTUATION.contains(letter));
    if let Some((_, alphabets)) = ALPHABETS.iter().find(|(own, _)| *own == encoding) {
        let is_in = |alphabet: &str, letter: char| {
            alphabet.contains(letter) || letter.to_lowercase().any(|own| !own.is_ascii() && alphabet.contains(own))
        };
        let is_spelt = alphabets.split(' ').any(|alphabet| letters.clone().all(|letter| is_in(alphabet, letter)));
        let is_sign = ["m³", "£", "¥", "±", "Ø", "ø"].contains(&text);
        let has_latin = text.chars().count() < 3 || text.contains(|letter: char| letter.is_ascii_alphabetic());
        let lower = text.to_lowercase();
        let is_followed_well = |&(letter, next): &(char, &str)| {
            lower.split(letter).skip(1).all(|rest| rest.is_empty() || rest.starts_with(|own| next.contains(own)))
        };
        let is_spelt = is_spelt && (encoding != WINDOWS_1252 || FOLLOWERS.iter().all(is_followed_well));
        return is_sign || (is_spelt && has_latin && !has_odd_capital());
    }
    if encoding == WINDOWS_1251 {
        let is_cyrillic = |letter: char| matches!(letter, 'А'..='я') || "ЁёІіЇїЄєЎў".contains(letter);
        return letters.all(is_cyrillic)
            && !text.contains(|letter: char| letter.is_ascii_alphabetic())
            && !has_odd_capital();
    }
    // The rows of each standard that hold its signs and its commonest letters.
    let is_common = |first: u8, second: u8| match encoding {
        _ if encoding == SHIFT_JIS => matches!(first, 0x81..=0x83 | 0x87..=0x98),
        _ => {
            second >= 0xA1
                && (matches!(first, 0xA1..=0xA3 | 0xB0..=0xC8) || encoding == GBK && matches!(first, 0xC9..=0xD7))
        }
    };
    let mut rest = word;
    while let [first, after @ ..] = rest {
        rest = match after {
            _ if first.is_ascii() => after,
            [second, later @ ..] if is_common(*first, *second) => later,
            _ => return false,
        };
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(encoding: &'static Encoding, names: &str) -> Option<String> {
        let rows: String = names.split('|').map(|name| format!("{name},52.1,5.1\r\n")).collect();
        let text = format!("order,lat,lng\r\n{rows}");
        let bytes = encoding.encode(&text).0;
        let read = detect(&bytes, &|_| false)?.decode_without_bom_handling(&bytes).0;
        Some(read.lines().skip(1).map(|row| row.replace(",52.1,5.1", "")).collect::<Vec<_>>().join("|"))
    }

    const NAMES: [(&Encoding, &str); 12] = [
        (EUC_KR, "한빛마트 본점|푸른약국|새봄유치원|바다횟집"),
        (SHIFT_JIS, "山田商店|さくら薬局|東京フルーツ|中村食堂"),
        (GBK, "北京烤鸭店|新华书店|中心医院|幸福超市"),
        (WINDOWS_1251, "Булочная|Аптека №5|Школа|ООО Ромашка"),
        (WINDOWS_1250, "Piekarnia Łódź|Żabka|Księgarnia Świat|Kwiaciarnia Róża"),
        (WINDOWS_1250, "Pekařství Dvořák|Lékárna|Květinářství|Řeznictví"),
        (WINDOWS_1250, "Győri Pékség|Fűszerbolt|Erdős Kávézó|Hűtőház"),
        (WINDOWS_1254, "Şişli Fırını|Yıldız Market|Doğan Eczanesi|İnci Çiçek"),
        (WINDOWS_1252, "Café Noord|Bäckerei Müller|Muñoz|Søren’s|São João"),
        (WINDOWS_1252, "Crème brûlée|Ångström|Straße 5|2 m³|L’Œuf"),
        (WINDOWS_1252, "Þórður Jónsson|Guðrún|Reykjavík"),
        (WINDOWS_1252, "CAFÉ|ÖZ|Niccolò|£5|n° 4"),
    ];

    #[test]
    fn a_few_rows_are_read_as_they_were_typed() {
        for (encoding, names) in NAMES {
            assert_eq!(read(encoding, names).as_deref(), Some(names));
        }
    }

    #[test]
    fn one_name_is_read_rightly_or_not_at_all_unless_it_is_a_western_word_too() {
        let singles =
            NAMES.into_iter().flat_map(|(encoding, names)| names.split('|').map(move |name| (encoding, name)));
        let wrong = singles
            .filter(|&(encoding, name)| read(encoding, name).map_or(encoding == WINDOWS_1252, |read| read != name));
        assert_eq!(wrong.map(|(_, name)| name).collect::<Vec<_>>(), [""; 0]);
        assert_eq!(read(encoding_rs::WINDOWS_1253, "Αθήνα|Θεσσαλονίκη|Φαρμακείο"), None);
    }
}
