//! JSON's syntax, a token at a time.

use std::borrow::Cow;

use crate::api::codec::refusal::{Read, quoted, refuse};
use crate::api::codec::wire::MAX_DEPTH;

/// A place in a text. After a refusal, it is where the fault lies.
pub struct Scanner<'a> {
    pub text: &'a str,
    /// Always at a character boundary.
    pub at: usize,
}

impl<'a> Scanner<'a> {
    /// The first byte of the next token.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\n' | b'\r' | b'\t') => self.at += 1,
                other => return other.copied(),
            }
        }
    }

    #[inline]
    fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn take_null(&mut self) -> bool {
        let found = self.peek() == Some(b'n') && self.text[self.at..].starts_with("null");
        self.at += if found { 4 } else { 0 };
        found
    }

    #[cold]
    pub fn expected<T>(&mut self, what: &str) -> Read<T> {
        let found = match self.peek() {
            None => return refuse(format!("expected {what}, but the text ends here")),
            Some(b'{') => "an object".to_owned(),
            Some(b'[') => "a list".to_owned(),
            Some(b'/') => "a comment, which JSON does not allow".to_owned(),
            Some(b'"') => {
                let mut ahead = Scanner { text: self.text, at: self.at };
                ahead.string().map_or("a string".to_owned(), |text| format!("the string {}", quoted(&text)))
            }
            Some(_) => {
                let rest = &self.text[self.at..];
                quoted(&rest[..word_length(rest).max(rest.ceil_char_boundary(1))])
            }
        };
        refuse(format!("expected {what}, found {found}"))
    }

    /// Enters an object or a list, and tells whether it has anything in it.
    #[inline]
    pub fn enter(&mut self, [open, close]: [u8; 2]) -> Read<bool> {
        if !self.take(open) {
            return self.expected(if open == b'{' { "an object" } else { "a list" });
        }
        Ok(!self.take(close))
    }

    /// After an item: tells whether another follows, or else leaves the object or list.
    #[inline]
    pub fn more(&mut self, close: u8) -> Read<bool> {
        if self.take(b',') {
            let comma = self.at;
            if self.peek() == Some(close) {
                self.at = comma;
                return refuse("JSON does not allow a comma after the last item");
            }
            Ok(true)
        } else if self.take(close) {
            Ok(false)
        } else {
            self.expected(if close == b'}' { "a comma or }" } else { "a comma or ]" })
        }
    }

    /// A name and its colon.
    pub fn key(&mut self) -> Read<Cow<'a, str>> {
        if self.peek() != Some(b'"') {
            return self.expected("a name in double quotes");
        }
        let key = self.string()?;
        if self.take(b':') { Ok(key) } else { self.expected("a colon") }
    }

    /// The text of a string, a number, `true` or `false`.
    pub fn scalar(&mut self, what: &str) -> Read<Cow<'a, str>> {
        if self.peek() == Some(b'"') {
            return self.string();
        }
        let word = &self.text[self.at..][..word_length(&self.text[self.at..])];
        // Python's json module writes the last three.
        if !is_number(word) && !matches!(word, "true" | "false" | "NaN" | "Infinity" | "-Infinity") {
            return self.expected(what);
        }
        self.at += word.len();
        Ok(Cow::Borrowed(word))
    }

    /// The string whose opening quote is next.
    fn string(&mut self) -> Read<Cow<'a, str>> {
        let (bytes, start) = (self.text.as_bytes(), self.at);
        let (mut end, mut escaped) = (start + 1, false);
        loop {
            match bytes.get(end) {
                Some(b'"') => break,
                Some(b'\\') => (end, escaped) = (end + 2, true),
                None => return refuse("the text ends inside a string"),
                Some(b'\n' | b'\r') => return refuse("a string is not closed on its line"),
                Some(..b' ') => return refuse("a control character in a string must be escaped"),
                Some(_) => end += 1,
            }
        }
        self.at = end + 1;
        if !escaped {
            return Ok(Cow::Borrowed(&self.text[start + 1..end]));
        }
        let unescaped = serde_json::from_str(&self.text[start..=end]).map(Cow::Owned);
        unescaped.or_else(|_| refuse("a string has an invalid escape; write a backslash as \\\\"))
    }

    /// Passes over any value.
    pub fn skip(&mut self, depth: usize) -> Read<()> {
        let brackets = match self.peek() {
            Some(b'{') => *b"{}",
            Some(b'[') => *b"[]",
            _ if self.take_null() => return Ok(()),
            _ => return self.scalar("a value").map(drop),
        };
        if depth >= MAX_DEPTH {
            return refuse(format!("objects may nest at most {MAX_DEPTH} deep"));
        }
        let mut more = self.enter(brackets)?;
        while more {
            if brackets[0] == b'{' {
                self.key()?;
            }
            self.skip(depth + 1)?;
            more = self.more(brackets[1])?;
        }
        Ok(())
    }
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.')).count()
}

fn is_number(word: &str) -> bool {
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    let rest = match word.strip_prefix('-').unwrap_or(word).as_bytes() {
        [b'0', rest @ ..] => Some(rest),
        digits => after_digits(digits),
    };
    let rest = match rest {
        Some([b'.', fraction @ ..]) => after_digits(fraction),
        rest => rest,
    };
    let rest = match rest {
        Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) => after_digits(exponent),
        rest => rest,
    };
    rest.is_some_and(<[u8]>::is_empty)
}
