//! Random messages, damaged texts and edited requests, for tests.

use std::sync::LazyLock;

use fastrand::Rng;
use prost_reflect::{DescriptorPool, DynamicMessage, FieldDescriptor, Kind, MapKey, MessageDescriptor, Value};

use crate::api::Message;

pub static POOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(super::schema::DESCRIPTORS).unwrap());

/// The seeds of a property test: `usual` of them, times `REPLAN_TEST_SCALE`.
pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("REPLAN_TEST_SCALE").map_or(1, |scale| scale.parse().unwrap())
}

pub fn descriptor<M: Message>() -> MessageDescriptor {
    POOL.get_message_by_name(&M::full_name()).unwrap()
}

/// The message as `prost-reflect` holds it.
pub fn reflected<M: Message>(message: &M) -> DynamicMessage {
    DynamicMessage::decode(descriptor::<M>(), &*message.encode_to_vec()).unwrap()
}

/// A message with about half of its fields set, at every depth, to values that make no sense together.
pub fn random<M: Message>(rng: &mut Rng) -> M {
    message(rng, &descriptor::<M>(), 0).transcode_to().unwrap()
}

fn message(rng: &mut Rng, descriptor: &MessageDescriptor, depth: usize) -> DynamicMessage {
    let mut message = DynamicMessage::new(descriptor.clone());
    if matches!(descriptor.name(), "Duration" | "Timestamp") {
        let sign = if descriptor.name() == "Duration" && rng.u8(..8) == 0 { -1 } else { 1 };
        let nanos = [0, 0, 0, 500_000_000, 1_000, rng.i32(0..1_000_000_000)][rng.usize(..6)];
        let digits = rng.u32(..12);
        message.set_field_by_number(1, Value::I64(rng.i64(0..10_i64.pow(digits)) * i64::from(sign)));
        message.set_field_by_number(2, Value::I32(nanos * sign));
        return message;
    }
    for field in descriptor.fields() {
        if depth < 8 && (rng.bool() || field.name() == "model") {
            message.set_field(&field, field_value(rng, &field, depth + 1));
        }
    }
    message
}

fn field_value(rng: &mut Rng, field: &FieldDescriptor, depth: usize) -> Value {
    match field.kind() {
        Kind::Message(entry) if field.is_map() => {
            let kind = entry.map_entry_value_field().kind();
            Value::Map((0..rng.u8(..3)).map(|_| (MapKey::String(text(rng)), value(rng, &kind, depth))).collect())
        }
        kind if field.is_list() => {
            let most = if matches!(field.name(), "durations" | "meters") { 20 } else { 3 };
            Value::List((0..rng.u8(..most)).map(|_| value(rng, &kind, depth)).collect())
        }
        kind => value(rng, &kind, depth),
    }
}

fn value(rng: &mut Rng, kind: &Kind, depth: usize) -> Value {
    let whole = rng.i64(..) >> rng.u32(..64);
    match kind {
        Kind::Message(descriptor) => Value::Message(message(rng, descriptor, depth)),
        Kind::Enum(values) => Value::EnumNumber(values.values().nth(rng.usize(..4)).map_or(77, |value| value.number())),
        Kind::Int32 => Value::I32(if rng.bool() { rng.i32(0..3) } else { whole as i32 }),
        Kind::Int64 => Value::I64(whole),
        Kind::Bool => Value::Bool(rng.bool()),
        Kind::String => Value::String(text(rng)),
        _ => Value::F64(match rng.u8(..8) {
            0 => Some(f64::from_bits(rng.u64(..))).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY),
            1 => whole as f64,
            _ => (rng.u64(..) >> rng.u32(20..64)) as f64 / 10_f64.powi(rng.i32(0..9)),
        }),
    }
}

fn text(rng: &mut Rng) -> String {
    let letters = ['a', 'b', '7', ' ', '"', '\\', '\n', '\0', '\u{1b}', '\u{9b}', 'é', '日', '🚚', '\'', '#'];
    let length = [0, 1, 1, 5, 150][rng.usize(..5)];
    (0..length).map(|_| letters[rng.usize(..letters.len())]).collect()
}

/// The text with a few pieces cut out, repeated or put in, or with its end missing.
pub fn damaged(rng: &mut Rng, text: &str) -> String {
    const PIECES: [&str; 20] = [
        "{",
        "}",
        "[",
        "]",
        ",",
        ":",
        "\"",
        "\\",
        "\\u",
        "\\ud800",
        "null",
        "-",
        "1e999",
        ".",
        "é",
        "\n",
        "0",
        "<",
        "'",
        "99999999999999999999",
    ];
    let mut text = text.to_owned();
    for _ in 0..rng.u8(1..3) {
        let start = text.floor_char_boundary(rng.usize(..=text.len()));
        let end = text.floor_char_boundary(start + rng.usize(..12));
        match rng.u8(..7) {
            0 => text.truncate(start),
            1 | 2 => text.replace_range(start..end, ""),
            3 => text.insert_str(start, &text.clone()[start..end]),
            _ => text.insert_str(start, PIECES[rng.usize(..PIECES.len())]),
        }
    }
    text
}

#[test]
fn every_field_of_the_api_has_a_kind_that_is_supported() {
    for declared in POOL.all_messages().filter(|message| message.package_name() != "google.protobuf") {
        let known = super::schema::MessageType::named(declared.full_name()).unwrap();
        assert_eq!(known.fields.len(), declared.fields().len(), "{}", declared.full_name());
        assert!(known.fields.len() <= 64);
    }
}

/// Applies edits of the form `vehicles[0].loadLimits["kg"].maxLoad = 5`, parted by semicolons, to a request or a
/// response. A path that starts with a field of the model leads into it. `@90` stands for second 90 of 1970.
pub fn edited(mut message: serde_json::Value, edits: &str) -> serde_json::Value {
    let model = descriptor::<crate::api::pb::ShipmentModel>();
    for edit in edits.split(';').map(str::trim).filter(|edit| !edit.is_empty()) {
        let (path, value) = edit.split_once(" = ").unwrap_or_else(|| panic!("not an edit: {edit}"));
        let mut steps = path.split(['.', '[', ']']).filter(|step| !step.is_empty()).peekable();
        let in_model = model.get_field_by_json_name(steps.peek().unwrap()).is_some();
        let mut place = if in_model { &mut message["model"] } else { &mut message };
        for step in steps {
            place = match step.parse::<usize>() {
                Ok(index) => {
                    let mut list: Vec<_> = place.as_array().cloned().unwrap_or_default();
                    list.resize(list.len().max(index + 1), serde_json::json!({}));
                    *place = list.into();
                    &mut place[index]
                }
                Err(_) => &mut place[step.trim_matches('"')],
            };
        }
        *place = serde_json::from_str(&with_times(value)).unwrap_or_else(|error| panic!("{edit}: {error}"));
    }
    message
}

fn with_times(text: &str) -> String {
    let mut pieces = text.split('@');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| {
        let (seconds, rest) =
            piece.split_at(piece.find(|c: char| !c.is_ascii_digit() && c != '-').unwrap_or(piece.len()));
        format!("{text}{{\"seconds\": {seconds}}}{rest}")
    })
}
