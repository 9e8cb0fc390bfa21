//! The text format's syntax, a token at a time.

use crate::api::codec::refusal::{Read, quoted, refuse};

/// A place in a text. After a refusal, it is where the fault lies.
pub struct Scanner<'a> {
    pub text: &'a str,
    /// Always at a character boundary.
    pub at: usize,
}

impl<'a> Scanner<'a> {
    /// The first byte of the next token, past white space and comments.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\t'..=b'\r') => self.at += 1,
                Some(b'#') => self.at += self.text[self.at..].find('\n').unwrap_or(self.text.len() - self.at),
                other => return other.copied(),
            }
        }
    }

    pub fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn expected<T>(&mut self, what: &str) -> Read<T> {
        self.peek();
        match self.text[self.at..].split_whitespace().next() {
            Some(found) => refuse(format!("expected {what}, found {}", quoted(found))),
            None => refuse(format!("expected {what}, but the text ends here")),
        }
    }

    /// A name or a number.
    pub fn word(&mut self, what: &str) -> Read<&'a str> {
        self.peek();
        let rest = &self.text[self.at..];
        let length = rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || b"_-+.".contains(byte)).count();
        self.at += length;
        if length == 0 { self.expected(what) } else { Ok(&rest[..length]) }
    }

    /// Takes the bracket that opens a message, and gives the one that will close it.
    pub fn open(&mut self) -> Option<u8> {
        [*b"{}", *b"<>"].into_iter().find(|brackets| self.take(brackets[0])).map(|brackets| brackets[1])
    }

    /// Strings that follow each other are one.
    pub fn string(&mut self) -> Read<Option<String>> {
        let mut joined = None;
        while let Some(quote @ (b'"' | b'\'')) = self.peek() {
            let bytes: &mut Vec<u8> = joined.get_or_insert_default();
            let mut rest = &self.text.as_bytes()[self.at + 1..];
            loop {
                match rest.split_off_first() {
                    None | Some(b'\n') => return refuse("a string is not closed on its line"),
                    Some(b'\\') if unescape(&mut rest, bytes).is_none() => {
                        return refuse("a string has an invalid escape; write a backslash as \\\\");
                    }
                    Some(b'\\') => {}
                    Some(&byte) if byte == quote => break,
                    Some(&byte) => bytes.push(byte),
                }
            }
            self.at = self.text.len() - rest.len();
        }
        joined.map(String::from_utf8).transpose().or_else(|_| refuse("a string's escapes do not spell UTF-8"))
    }
}

/// Moves the escape at the start of `rest`, its backslash already taken, to `out`.
fn unescape(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<()> {
    if matches!(rest.first()?, b'0'..=b'7') {
        out.push(digits(rest, 8, 1, 3)?.try_into().ok()?);
        return Some(());
    }
    match *rest.split_off_first()? {
        b'x' | b'X' => out.push(digits(rest, 16, 1, 2)? as u8),
        mark @ (b'u' | b'U') => {
            let count = if mark == b'u' { 4 } else { 8 };
            let letter = char::from_u32(digits(rest, 16, count, count)?)?;
            out.extend_from_slice(letter.encode_utf8(&mut [0; 4]).as_bytes());
        }
        mark => out.push(b"\x07\x08\x0c\n\r\t\x0b?\\'\""[b"abfnrtv?\\'\"".iter().position(|&known| known == mark)?]),
    }
    Some(())
}

fn digits(rest: &mut &[u8], radix: u32, fewest: usize, most: usize) -> Option<u32> {
    let count = rest.iter().take(most).take_while(|&&byte| char::from(byte).is_digit(radix)).count();
    let text = str::from_utf8(rest.split_off(..count)?).ok().filter(|_| count >= fewest)?;
    u32::from_str_radix(text, radix).ok()
}
