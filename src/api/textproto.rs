//! Messages in protobuf's text format.

use super::Message;
use super::json::ReadError;

pub fn read<M: Message>(_text: &str) -> Result<M, ReadError> {
    unimplemented!()
}

pub fn write<M: Message>(_message: &M) -> String {
    unimplemented!()
}
