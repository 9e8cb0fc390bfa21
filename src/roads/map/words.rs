//! An address as words, and the spellings under which a street's name is found.

/// Each short or foreign form, and the word that it stands for.
const STREET_KINDS: &str = "str strasse,straat strasse,street street,strasse strasse,rd road,road road,ave avenue,av avenue,\
    avda avenue,avenida avenue,avenue avenue,blvd boulevard,bd boulevard,boulevard boulevard,drive drive,ln lane,lane lane,\
    pl place,platz place,place place,ct court,court court,cres crescent,cr crescent,crescent crescent,sq square,square square,\
    hwy highway,highway highway,pkwy parkway,parkway parkway,ter terrace,terr terrace,terrace terrace,cl close,close close,\
    cir circle,circle circle,gdns gardens,gardens gardens,wy way,way way,weg weg,allee allee,mews mews,r rue,rua rue,rue rue,\
    tv travessa,trav travessa,travessa travessa,pr praca,praca praca,lg largo,largo largo,calle calle,via via,ul ulica,ulica ulica";
const DIRECTIONS: &str = "n north,s south,e east,w west,ne northeast,nw northwest,se southeast,sw southwest,north north,\
    south south,east east,west west,northeast northeast,northwest northwest,southeast southeast,southwest southwest";
const OTHER_FORMS: &str = "sankt saint,ste saint,sainte saint,sint saint,sta santa,mt mount,doktor doctor,doutor doctor,\
    prof professor,first 1,second 2,third 3,fourth 4,fifth 5,sixth 6,seventh 7,eighth 8,ninth 9,tenth 10";
/// Short forms that end a longer word.
const ENDINGS: [(&str, &str); 4] = [("str", "strasse"), ("straat", "strasse"), ("pl", "place"), ("platz", "place")];
const PARTICLES: [&str; 12] = ["de", "da", "do", "das", "dos", "du", "des", "del", "di", "la", "le", "the"];
/// A number or a letter follows these, and is no house number.
const UNIT_WORDS: &str = "apt apartment appt app flat unit suite room rm bldg building whg wohnung top zimmer stiege tur bus \
    apto piso lok";
/// A number goes before these, or else after them.
const FLOOR_WORDS: &str = "og stock etage floor fl level andar 층 호";
const HINT_WORDS: &str = "eg dg ug erdgeschoss hinterhaus vorderhaus hinten vorne links rechts li re rear front basement \
    bsmt ground upstairs downstairs esq dto no nr number";
/// The rest of their part of the address names a person.
const PERSON_WORDS: [&str; 4] = ["attn", "bei", "co", "chez"];

#[derive(Clone, Debug, Default)]
pub struct Word {
    /// As typed, in lower case. It has only letters, or only digits and the ending of an ordinal.
    pub text: String,
    /// In ASCII.
    pub plain: String,
    /// Commas, brackets and line ends divide an address into parts.
    pub part: usize,
    /// Between it and the word before: `-` or `/`, else a space, or nothing.
    pub joint: Option<char>,
}

impl Word {
    /// An ordinal is none.
    pub fn is_number(&self) -> bool {
        self.text.chars().all(char::is_numeric)
    }

    pub fn is_letter(&self) -> bool {
        self.text.len() == 1 && !self.is_number()
    }

    fn is_in(&self, list: &str) -> bool {
        list.split_ascii_whitespace().any(|word| word == self.plain || word == self.text)
    }
}

pub fn words(address: &str) -> Vec<Word> {
    let (mut words, mut part, mut joint) = (Vec::<Word>::new(), 0, Some(' '));
    for letter in address.to_lowercase().replace('#', " unit ").replace("c/o", ", co ").chars() {
        match (letter, words.last_mut()) {
            ('\'' | '’' | '\u{300}'..='\u{36f}', _) => {}
            (',' | ';' | '(' | ')' | '\n', _) => (part, joint) = (part + 1, Some(' ')),
            ('-' | '–' | '/', _) => joint = Some(if letter == '/' { '/' } else { '-' }),
            _ if !letter.is_alphanumeric() || "ºª".contains(letter) => joint = joint.or(Some(' ')),
            (_, Some(last)) if joint.is_none() && last.is_number() == letter.is_numeric() => last.text.push(letter),
            _ => words.push(Word { text: letter.into(), plain: String::new(), part, joint: joint.take() }),
        }
    }
    for word in &mut words {
        word.plain = deunicode::deunicode(&word.text).to_lowercase().replace(|own: char| !own.is_alphanumeric(), "");
    }
    words.dedup_by(|ending, number| {
        let is_ordinal = ending.joint.is_none() && number.is_number() && ending.is_in("st nd rd th");
        number.text.extend(is_ordinal.then_some(ending.text.as_str()));
        is_ordinal
    });
    words
}

/// Marks the words that name a flat, a floor or a person, and so say nothing about the house.
pub fn asides(words: &[Word]) -> Vec<bool> {
    let mut is_aside = vec![false; words.len()];
    for (index, word) in words.iter().enumerate() {
        let in_part = |other: usize| words.get(other).filter(|own| own.part == word.part);
        let is_count =
            |other| in_part(other).is_some_and(|own| own.plain.starts_with(|first: char| first.is_numeric()));
        // The first number beside a street is its house's.
        let follows_count = index > 0
            && is_count(index - 1)
            && (index < 2
                || in_part(index - 2).is_none()
                || is_count(index - 2)
                || !is_count(index + 1) && words[..index - 1].iter().any(Word::is_number));
        if word.is_in(FLOOR_WORDS) && follows_count {
            is_aside[index - 1..=index].fill(true);
        } else if word.is_in(UNIT_WORDS) || word.is_in(FLOOR_WORDS) {
            let has_name = is_count(index + 1) || in_part(index + 1).is_some_and(Word::is_letter);
            let glued = words.iter().skip(index + 2).take_while(|own| has_name && own.joint.is_none()).count();
            is_aside[index..=index + usize::from(has_name) + glued].fill(true);
        } else if PERSON_WORDS.contains(&&*word.plain) && index > 0 {
            (index..).take_while(|&other| in_part(other).is_some()).for_each(|other| is_aside[other] = true);
        }
        is_aside[index] |= word.is_in(HINT_WORDS);
    }
    is_aside
}

/// A street's name, whichever way it is abbreviated.
pub struct Name {
    /// All of it, with any direction last.
    pub key: String,
    /// Without its kind, its direction and small words.
    pub core: String,
    /// Its kind and its direction.
    pub qualifiers: Vec<&'static str>,
}

fn long_form(table: &'static str, word: &str) -> Option<&'static str> {
    table.split(',').find_map(|pair| pair.strip_prefix(word)?.strip_prefix(' '))
}

/// People write ü as u or as ue, and ß as s or as ss.
pub fn folded(text: &str) -> String {
    let mut letters: Vec<u8> = text.bytes().collect();
    letters.dedup_by(|next, last| matches!((*last, *next), (b'a' | b'o' | b'u', b'e') | (b's', b's')));
    letters.into_iter().map(char::from).collect()
}

impl Name {
    pub fn of(words: &[Word]) -> Self {
        let (mut key, mut core, mut direction, mut qualifiers) =
            (String::new(), String::new(), String::new(), Vec::new());
        for (index, Word { plain, .. }) in words.iter().enumerate() {
            let is_last = words[index + 1..].iter().all(|own| long_form(DIRECTIONS, &own.plain).is_some());
            let (kind, other) = match &**plain {
                "st" if is_last && index > 0 => (Some("street"), None),
                "dr" if is_last && index > 0 => (Some("drive"), None),
                "st" => (None, Some("saint")),
                "dr" => (None, Some("doctor")),
                _ => (long_form(STREET_KINDS, plain), long_form(OTHER_FORMS, plain)),
            };
            if let Some(long) = long_form(DIRECTIONS, plain) {
                direction += long;
                qualifiers.push(long);
            } else if let Some(kind) = kind {
                key += kind;
                qualifiers.push(kind);
            } else {
                let ending = ENDINGS.iter().find_map(|(short, long)| Some([plain.strip_suffix(short)?, long].concat()));
                let word = other.or(ending.as_deref()).unwrap_or(plain);
                key += word;
                core += if PARTICLES.contains(&word) { "" } else { word };
            }
        }
        Self { key: folded(&(key + &direction)), core: folded(&core), qualifiers }
    }
}

/// Whether one letter is wrong, missing or too many, or two have changed places. Digits must agree.
pub fn is_typo_of(typed: &[char], right: &[char]) -> bool {
    let same = typed.iter().zip(right).take_while(|(a, b)| a == b).count();
    let (typed, right) = (&typed[same..], &right[same..]);
    let same = typed.iter().rev().zip(right.iter().rev()).take_while(|(a, b)| a == b).count();
    let (typed, right) = (&typed[..typed.len() - same], &right[..right.len() - same]);
    let is_slip = match (typed, right) {
        ([a, b], [c, d]) => (a, b) == (d, c),
        _ => typed.len() <= 1 && right.len() <= 1,
    };
    is_slip && !typed.iter().chain(right).any(|letter| letter.is_numeric())
}
