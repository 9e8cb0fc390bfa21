//! Records as bytes: a version byte, then bincode. No other file knows the encoding.

use bincode::config::{Config, standard};
use serde::{Deserialize, Serialize, Serializer};

use super::{Error, Result};

const RECORD_VERSION: u8 = 1;

/// The limit makes a bad length an error, where it would be an allocation that aborts.
fn config() -> impl Config {
    standard().with_limit::<{ 1 << 30 }>()
}

pub fn encode(record: &impl Serialize) -> Vec<u8> {
    let mut bytes = vec![RECORD_VERSION];
    bincode::serde::encode_into_std_write(record, &mut bytes, config()).expect("records have known lengths");
    bytes
}

pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    let damaged = |cause: String| Error::Damaged(format!("a record cannot be read: {cause}"));
    let [RECORD_VERSION, body @ ..] = bytes else { return Err(damaged("unknown record version".to_owned())) };
    match bincode::serde::borrow_decode_from_slice(body, config()) {
        Ok((record, length)) if length == body.len() => Ok(record),
        Ok(_) => Err(damaged("bytes follow its end".to_owned())),
        Err(error) => Err(damaged(error.to_string())),
    }
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct EventRecord<'a> {
    /// Kept here so that it can expire with the event.
    pub identity: u128,
    /// The entry's first segment.
    #[serde(serialize_with = "in_one_piece")]
    pub entry: &'a [u8],
    /// How many more it has in the table of tails.
    pub tails: u32,
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct PlanRecord<'a> {
    #[serde(borrow)]
    pub pieces: Vec<Piece<'a>>,
}

/// A stretch of a plan's bytes: new ones, then some of the version before.
#[derive(Debug, PartialEq, Deserialize, Serialize)]
pub(super) struct Piece<'a> {
    #[serde(serialize_with = "in_one_piece")]
    pub new: &'a [u8],
    /// Where the kept bytes start, from the end of those of the piece before.
    pub jump: i64,
    pub kept: usize,
}

fn in_one_piece<S: Serializer>(bytes: &&[u8], serializer: S) -> std::result::Result<S::Ok, S::Error> {
    serializer.serialize_bytes(bytes)
}
