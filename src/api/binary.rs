//! Messages in protobuf's binary form, read as strictly as the text forms are.

use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};

use super::Message;
use super::codec::schema::{Form, Kind, MessageType};
use super::codec::wire::{MAX_DEPTH, MAX_LIST_OBJECTS, MAX_OBJECTS};

/// Parts of an injected plan, which may carry outputs of another version of the API.
const OUTPUTS: [&str; 4] = ["ShipmentRoute", "Visit", "Transition", "AggregatedMetrics"];

/// Refuses unknown fields, which `prost` would drop, and more objects than the limits allow.
pub fn read<M: Message>(bytes: &[u8]) -> Result<M, String> {
    inspect(MessageType::of::<M>(), bytes, 0, &mut 0)?;
    M::decode(bytes).map_err(|error| error.to_string())
}

fn inspect(message: &MessageType, mut bytes: &[u8], depth: usize, objects: &mut usize) -> Result<(), String> {
    let damaged = || format!("{}: not valid protobuf", message.name);
    let mut own_objects = 0;
    while !bytes.is_empty() {
        let (number, wire_type) = decode_key(&mut bytes).map_err(|_| damaged())?;
        match message.numbered(number).map(|field| field.kind) {
            None if !OUTPUTS.contains(&&*message.name) => {
                return Err(format!("{} has no field number {number} in this release", message.name));
            }
            Some(Kind::Message(id))
                if wire_type == WireType::LengthDelimited
                    && !matches!(id.get().form, Form::Duration | Form::Timestamp) =>
            {
                let length = decode_varint(&mut bytes).map_err(|_| damaged())?;
                let inner = bytes.split_off(..length as usize).ok_or_else(damaged)?;
                (own_objects, *objects) = (own_objects + 1, *objects + 1);
                if own_objects > MAX_LIST_OBJECTS || *objects > MAX_OBJECTS || depth >= MAX_DEPTH {
                    return Err(format!(
                        "a message may hold at most {MAX_OBJECTS} objects, {MAX_LIST_OBJECTS} in one place, \
                         nested {MAX_DEPTH} deep"
                    ));
                }
                inspect(id.get(), inner, depth + 1, objects)?;
            }
            _ => skip_field(wire_type, number, &mut bytes, DecodeContext::default()).map_err(|_| damaged())?,
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use prost::Message as _;

    use super::read;
    use crate::api::{json, pb};

    #[test]
    fn reads_what_prost_wrote_and_refuses_what_it_would_drop() {
        let text = r#"{"timeout": "3s", "model": {"shipments": [{"loadDemands": {"kg": {"amount": 2}}}]}}"#;
        let request: pb::OptimizeToursRequest = json::read(text).unwrap();
        let bytes = request.encode_to_vec();
        assert_eq!(read(&bytes), Ok(request));

        let refusal = |bytes: &[u8]| read::<pb::OptimizeToursRequest>(bytes).unwrap_err();
        assert_eq!(refusal(&[0x1a, 3, 0xf8, 0x06, 1]), "ShipmentModel has no field number 111 in this release");
        assert_eq!(refusal(&bytes[..bytes.len() - 1]), "OptimizeToursRequest: not valid protobuf");
        assert!(refusal(&[0x3a, 0].repeat(200_001)).starts_with("a message may hold at most"));
    }

    #[test]
    fn a_map_entry_is_written_whole_and_read_either_way() {
        let shipment: pb::Shipment = json::read(r#"{"loadDemands": {"": {}, "kg": {"amount": 0}}}"#).unwrap();
        let whole = b"\x72\x04\x0a\x00\x12\x00\x72\x06\x0a\x02kg\x12\x00";
        assert_eq!((&*shipment.encode_to_vec(), shipment.encoded_len()), (&whole[..], whole.len()));
        assert_eq!(read(b"\x72\x00\x72\x04\x0a\x02kg"), Ok(shipment));
    }
}
