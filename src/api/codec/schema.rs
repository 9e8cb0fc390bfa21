//! The descriptors of `proto/`, reduced to what reading and writing need.

use std::collections::HashMap;
use std::sync::LazyLock;

use prost::Message as _;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, EnumDescriptorProto, FieldDescriptorProto, FileDescriptorSet};

use crate::api::Message;

/// The encoded `FileDescriptorSet` of `proto/`.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

static SCHEMA: LazyLock<Schema> = LazyLock::new(Schema::load);

struct Schema {
    messages: Vec<MessageType>,
    enums: Vec<EnumType>,
    /// Messages and enums by full name.
    kinds: HashMap<String, Kind>,
}

pub struct MessageType {
    /// Without package or enclosing messages.
    pub name: String,
    pub form: Form,
    /// At most 64, so that a `u64` can mark those that were read.
    pub fields: Vec<Field>,
}

/// Messages that are not read or written as a plain object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Plain,
    Duration,
    Timestamp,
    Any,
    /// The key is the first field and a string; the value is the second.
    MapEntry,
    MatrixRow,
}

pub struct Field {
    pub name: String,
    pub json_name: String,
    pub number: u32,
    pub kind: Kind,
    pub repeated: bool,
    pub oneof: Option<i32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Double,
    Int32,
    Int64,
    Bool,
    String,
    Enum(EnumId),
    Message(MessageId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MessageId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EnumId(usize);

pub struct EnumType {
    pub values: Vec<(String, i32)>,
}

impl MessageId {
    pub fn get(self) -> &'static MessageType {
        &SCHEMA.messages[self.0]
    }
}

impl EnumId {
    pub fn get(self) -> &'static EnumType {
        &SCHEMA.enums[self.0]
    }

    pub fn name_of(self, number: i32) -> Option<&'static str> {
        self.get().values.iter().find(|value| value.1 == number).map(|value| value.0.as_str())
    }
}

impl MessageType {
    pub fn of<M: Message>() -> &'static Self {
        Self::named(&M::full_name()).expect("every message comes from proto/")
    }

    pub fn named(full_name: &str) -> Option<&'static Self> {
        if let Kind::Message(id) = SCHEMA.kinds.get(full_name)? { Some(id.get()) } else { None }
    }

    /// The position of the field with this name, in either spelling.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| field.json_name == name || field.name == name)
    }

    pub fn numbered(&self, number: u32) -> Option<&Field> {
        self.fields.iter().find(|field| field.number == number)
    }
}

impl Field {
    /// The type of its entries, if the field is a map.
    pub fn map_entry(&self) -> Option<&'static MessageType> {
        let Kind::Message(id) = self.kind else { return None };
        Some(id.get()).filter(|entry| entry.form == Form::MapEntry)
    }
}

/// Every type of the descriptor set, nested ones included.
#[derive(Default)]
struct Declarations<'a> {
    messages: Vec<(String, &'a DescriptorProto)>,
    enums: Vec<&'a EnumDescriptorProto>,
    kinds: HashMap<String, Kind>,
}

impl<'a> Declarations<'a> {
    fn add(&mut self, scope: &str, messages: &'a [DescriptorProto], enums: &'a [EnumDescriptorProto]) {
        for declared in enums {
            self.kinds.insert(format!("{scope}.{}", declared.name()), Kind::Enum(EnumId(self.enums.len())));
            self.enums.push(declared);
        }
        for declared in messages {
            let full_name = format!("{scope}.{}", declared.name());
            self.kinds.insert(full_name.clone(), Kind::Message(MessageId(self.messages.len())));
            self.messages.push((full_name.clone(), declared));
            self.add(&full_name, &declared.nested_type, &declared.enum_type);
        }
    }

    fn message(&self, full_name: &str, declared: &DescriptorProto) -> MessageType {
        let form = match full_name {
            "google.protobuf.Duration" => Form::Duration,
            "google.protobuf.Timestamp" => Form::Timestamp,
            "google.protobuf.Any" => Form::Any,
            "google.maps.routeoptimization.v1.ShipmentModel.DurationDistanceMatrix.Row" => Form::MatrixRow,
            _ if declared.options.as_ref().is_some_and(|options| options.map_entry()) => Form::MapEntry,
            _ => Form::Plain,
        };
        let fields = declared.field.iter().filter_map(|field| self.field(field)).collect();
        MessageType { name: declared.name().to_owned(), form, fields }
    }

    /// Types that the API does not use are left out; a test holds `proto/` to that.
    fn field(&self, declared: &FieldDescriptorProto) -> Option<Field> {
        let kind = match declared.r#type() {
            Type::Double => Kind::Double,
            Type::Int32 => Kind::Int32,
            Type::Int64 => Kind::Int64,
            Type::Bool => Kind::Bool,
            Type::String => Kind::String,
            _ => *self.kinds.get(declared.type_name().trim_start_matches('.'))?,
        };
        Some(Field {
            name: declared.name().to_owned(),
            json_name: declared.json_name().to_owned(),
            number: declared.number() as u32,
            kind,
            repeated: declared.label() == Label::Repeated,
            oneof: declared.oneof_index.filter(|_| !declared.proto3_optional()),
        })
    }
}

impl Schema {
    fn load() -> Self {
        let set = FileDescriptorSet::decode(DESCRIPTORS).expect("the build script wrote a descriptor set");
        let mut all = Declarations::default();
        for file in &set.file {
            all.add(file.package(), &file.message_type, &file.enum_type);
        }
        let values = |declared: &&EnumDescriptorProto| EnumType {
            values: declared.value.iter().map(|value| (value.name().to_owned(), value.number())).collect(),
        };
        Self {
            messages: all.messages.iter().map(|(full_name, declared)| all.message(full_name, declared)).collect(),
            enums: all.enums.iter().map(values).collect(),
            kinds: all.kinds,
        }
    }
}
