//! What generated code sees in place of `prost`: the same, but with [`Map`] where it would have a tree.
//!
//! The names and signatures are those that `prost` generates calls to. All keys in `proto/` are text.

pub use prost::*;

use crate::api::Map;

pub mod alloc {
    pub use prost::alloc::*;

    pub mod collections {
        pub type BTreeMap<Key, Value> = <Key as super::super::MapKey>::To<Value>;
    }
}

/// An alias has to use each of its parameters.
pub trait MapKey {
    type To<V>;
}

impl MapKey for String {
    type To<V> = Map<V>;
}

pub mod encoding {
    pub use prost::encoding::*;

    pub mod btree_map {
        use prost::DecodeError;
        use prost::bytes::{Buf, BufMut};
        use prost::encoding::{
            DecodeContext, WireType, btree_map, encode_key, encode_varint, encoded_len_varint, key_len,
        };

        use crate::api::Map;

        const KEY: u32 = 1;
        const VALUE: u32 = 2;

        pub fn encode<V, B: BufMut>(
            _: impl Fn(u32, &String, &mut B),
            _: impl Fn(u32, &String) -> usize,
            encode_value: impl Fn(u32, &V, &mut B),
            value_len: impl Fn(u32, &V) -> usize,
            number: u32,
            map: &Map<V>,
            out: &mut B,
        ) {
            for (key, value) in map.iter() {
                encode_key(number, WireType::LengthDelimited, out);
                encode_varint(entry_len(key, value, &value_len) as u64, out);
                encode_key(KEY, WireType::LengthDelimited, out);
                encode_varint(key.len() as u64, out);
                out.put_slice(key.as_bytes());
                encode_value(VALUE, value, out);
            }
        }

        pub fn encoded_len<V>(
            _: impl Fn(u32, &String) -> usize,
            value_len: impl Fn(u32, &V) -> usize,
            number: u32,
            map: &Map<V>,
        ) -> usize {
            map.iter().map(|(key, value)| delimited_len(number, entry_len(key, value, &value_len))).sum()
        }

        pub fn merge<V: Default, B: Buf>(
            merge_key: impl Fn(WireType, &mut String, &mut B, DecodeContext) -> Result<(), DecodeError>,
            merge_value: impl Fn(WireType, &mut V, &mut B, DecodeContext) -> Result<(), DecodeError>,
            map: &mut Map<V>,
            bytes: &mut B,
            context: DecodeContext,
        ) -> Result<(), DecodeError> {
            let mut entry = std::collections::BTreeMap::new();
            btree_map::merge(merge_key, merge_value, &mut entry, bytes, context).map(|()| map.extend(entry))
        }

        /// Key and value are written even if they are the default: Google's Node client throws on an entry without one.
        fn entry_len<V>(key: &str, value: &V, value_len: impl Fn(u32, &V) -> usize) -> usize {
            delimited_len(KEY, key.len()) + value_len(VALUE, value)
        }

        fn delimited_len(number: u32, length: usize) -> usize {
            key_len(number) + encoded_len_varint(length as u64) + length
        }
    }
}
