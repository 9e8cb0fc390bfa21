//! A message that is cheap to clone and to encode again.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

use prost::bytes::{Buf, BufMut, Bytes};
use prost::encoding::{DecodeContext, WireType};
use prost::{DecodeError, Message};

/// Clones share the message, its encoding and its JSON until one of them is changed. So a re-plan neither copies nor
/// writes the shipments and routes that are as they were. Any mutable access counts as a change.
#[derive(Clone, Default)]
pub struct Shared<M>(Arc<Inner<M>>);

#[derive(Default)]
struct Inner<M> {
    encoded: OnceLock<Bytes>,
    json: OnceLock<Box<str>>,
    message: M,
}

impl<M> Inner<M> {
    fn new(message: M) -> Self {
        Self { encoded: OnceLock::new(), json: OnceLock::new(), message }
    }
}

impl<M: Clone> Clone for Inner<M> {
    fn clone(&self) -> Self {
        Self::new(self.message.clone())
    }
}

impl<M: Message> Shared<M> {
    pub fn encoded(&self) -> &Bytes {
        self.0.encoded.get_or_init(|| self.0.message.encode_to_vec().into())
    }

    /// `write` is given the encoding, and always makes the same of it.
    pub(super) fn json(&self, write: impl FnOnce(&[u8]) -> String) -> &str {
        self.0.json.get_or_init(|| write(self.encoded()).into())
    }
}

impl<M> From<M> for Shared<M> {
    fn from(message: M) -> Self {
        Self(Arc::new(Inner::new(message)))
    }
}

impl<M> Deref for Shared<M> {
    type Target = M;

    #[inline]
    fn deref(&self) -> &M {
        &self.0.message
    }
}

impl<M: Clone> DerefMut for Shared<M> {
    fn deref_mut(&mut self) -> &mut M {
        let inner = Arc::make_mut(&mut self.0);
        (inner.encoded, inner.json) = Default::default();
        &mut inner.message
    }
}

impl<M: PartialEq> PartialEq for Shared<M> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || **self == **other
    }
}

impl<M: fmt::Debug> fmt::Debug for Shared<M> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (**self).fmt(out)
    }
}

impl<M: Message + Clone> Message for Shared<M> {
    fn encode_raw(&self, out: &mut impl BufMut) {
        out.put_slice(self.encoded());
    }

    fn merge_field(
        &mut self,
        number: u32,
        wire_type: WireType,
        bytes: &mut impl Buf,
        context: DecodeContext,
    ) -> Result<(), DecodeError> {
        (**self).merge_field(number, wire_type, bytes, context)
    }

    fn encoded_len(&self) -> usize {
        self.encoded().len()
    }

    fn clear(&mut self) {
        (**self).clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::api::pb;

    #[test]
    fn a_change_shows_in_its_own_encoding_and_in_no_clone() {
        let labelled = |label: &str| pb::Shipment { label: label.into(), ..Default::default() };
        let mut first = Shared::from(labelled("a"));
        assert_eq!(first.encode_to_vec(), labelled("a").encode_to_vec());
        let second = first.clone();
        for label in ["while shared", "alone"] {
            first.label = label.into();
            assert_eq!(first.encode_to_vec(), labelled(label).encode_to_vec());
        }
        assert_eq!(Shared::decode(&**second.encoded()), Ok(labelled("a").into()));
    }
}
