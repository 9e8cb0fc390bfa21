//! Writes tiny OpenStreetMap files. Node `xy` lies `x` hundred metres east and `y` hundred north of 0.1° N, 0.1° E.

use std::collections::BTreeMap;

/// A hundred metres, near the equator.
pub const STEP_DEGREES: f64 = 0.000_899_32;

/// Latitude and longitude.
pub fn degrees(x: f64, y: f64) -> (f64, f64) {
    (0.1 + y * STEP_DEGREES, 0.1 + x * STEP_DEGREES)
}

/// Tags are written `key=value|key=value`.
#[derive(Clone, Default)]
pub struct MapFile {
    nodes: BTreeMap<i64, ((f64, f64), String)>,
    ways: Vec<(Vec<i64>, String)>,
    relations: Vec<(Vec<Member>, String)>,
}

/// Its role, its kind (0 for a node, 1 for a way) and its id.
pub type Member = (&'static str, i64, i64);

fn varint(mut number: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 128 {
        bytes.push(number as u8 | 128);
        number >>= 7;
    }
    [bytes, vec![number as u8]].concat()
}

fn zigzag(number: i64) -> u64 {
    (number << 1 ^ number >> 63) as u64
}

fn number(tag: u64, value: u64) -> Vec<u8> {
    [varint(tag << 3), varint(value)].concat()
}

fn field(tag: u64, bytes: &[u8]) -> Vec<u8> {
    [&varint(tag << 3 | 2), &varint(bytes.len() as u64), bytes].concat()
}

fn packed(tag: u64, values: impl Iterator<Item = u64>) -> Vec<u8> {
    field(tag, &values.flat_map(varint).collect::<Vec<_>>())
}

fn steps(tag: u64, values: impl Iterator<Item = i64>) -> Vec<u8> {
    packed(tag, values.scan(0, |last, value| Some(zigzag(value - std::mem::replace(last, value)))))
}

fn blob(kind: &str, content: &[u8]) -> Vec<u8> {
    let blob = field(1, content);
    let header = [field(1, kind.as_bytes()), number(3, blob.len() as u64)].concat();
    [(header.len() as u32).to_be_bytes().to_vec(), header, blob].concat()
}

impl MapFile {
    /// Ways are numbered from 1. A node of three digits is missing from the file.
    pub fn way(mut self, nodes: &[i64], tags: &str) -> Self {
        for &id in nodes.iter().filter(|&&id| id < 100) {
            self.nodes.entry(id).or_insert(((f64::from(id as i32 / 10), f64::from(id as i32 % 10)), String::new()));
        }
        self.ways.push((nodes.to_vec(), tags.into()));
        self
    }

    /// Of a node that a way has.
    pub fn tag(mut self, id: i64, tags: &str) -> Self {
        self.nodes.get_mut(&id).unwrap().1 = tags.into();
        self
    }

    /// A node of no way, anywhere.
    pub fn node(mut self, x: f64, y: f64, tags: &str) -> Self {
        self.nodes.insert(10_000 + self.nodes.len() as i64, ((x, y), tags.into()));
        self
    }

    /// With `more` tags.
    pub fn house(self, x: f64, y: f64, street: &str, number: &str, more: &str) -> Self {
        self.node(x, y, &format!("addr:street={street}|addr:housenumber={number}|{more}"))
    }

    /// Such as a turn restriction.
    pub fn relation(mut self, members: &[Member], tags: &str) -> Self {
        self.relations.push((members.to_vec(), tags.into()));
        self
    }

    /// In PBF format, not compressed.
    pub fn bytes(&self) -> Vec<u8> {
        let mut strings = vec![String::new()];
        let mut index = |text: &str| {
            strings.push(text.into());
            strings.len() as u64 - 1
        };
        let mut roles: Vec<_> =
            self.relations.iter().map(|own| packed(8, own.0.iter().map(|member| index(member.0)))).collect();
        let mut tags = |tags: &str| {
            let pairs: Vec<_> = tags
                .split('|')
                .filter_map(|tag| tag.split_once('='))
                .map(|(key, value)| (index(key), index(value)))
                .collect();
            [packed(2, pairs.iter().map(|own| own.0)), packed(3, pairs.iter().map(|own| own.1))].concat()
        };
        let mut group = Vec::new();
        for (&id, &((x, y), ref own)) in &self.nodes {
            let [north, east] = <[f64; 2]>::from(degrees(x, y)).map(|own| zigzag((own * 1e7).round() as i64));
            group.extend(field(1, &[number(1, zigzag(id)), tags(own), number(8, north), number(9, east)].concat()));
        }
        for ((nodes, own), id) in self.ways.iter().zip(1..) {
            group.extend(field(3, &[number(1, id), tags(own), steps(8, nodes.iter().copied())].concat()));
        }
        for ((members, own), roles) in self.relations.iter().zip(roles.drain(..)) {
            let (ids, kinds) =
                (steps(9, members.iter().map(|own| own.2)), packed(10, members.iter().map(|own| own.1 as u64)));
            group.extend(field(4, &[tags(own), roles, ids, kinds].concat()));
        }
        let table: Vec<u8> = strings.iter().flat_map(|text| field(1, text.as_bytes())).collect();
        [
            blob("OSMHeader", &field(4, b"OsmSchema-V0.6")),
            blob("OSMData", &[field(1, &table), field(2, &group)].concat()),
        ]
        .concat()
    }
}
