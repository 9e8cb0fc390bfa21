//! OpenStreetMap's PBF format: the messages that a router needs, and a reader that checks them.

use std::io::{self, Read};

use prost::Message;

const MOST_HEADER_BYTES: usize = 64 << 10;
const MOST_BLOCK_BYTES: usize = 32 << 20;
const UNDERSTOOD_FEATURES: [&str; 2] = ["OsmSchema-V0.6", "DenseNodes"];
const NO_MAP: &str = "this is no OpenStreetMap file in PBF format";

#[derive(Message)]
pub struct BlobHeader {
    #[prost(string, tag = "1")]
    pub kind: String,
    #[prost(uint32, tag = "3")]
    pub size: u32,
}

#[derive(Message)]
pub struct Blob {
    #[prost(bytes, optional, tag = "1")]
    pub raw: Option<Vec<u8>>,
    #[prost(bytes, optional, tag = "3")]
    pub zlib: Option<Vec<u8>>,
}

#[derive(Message)]
pub struct FileHeader {
    #[prost(string, repeated, tag = "4")]
    pub required_features: Vec<String>,
}

#[derive(Message)]
pub struct Block {
    #[prost(message, required, tag = "1")]
    pub strings: Strings,
    #[prost(message, repeated, tag = "2")]
    pub groups: Vec<Group>,
    /// These three are in billionths of a degree.
    #[prost(int32, optional, tag = "17")]
    pub granularity: Option<i32>,
    #[prost(int64, tag = "19")]
    pub latitude_offset: i64,
    #[prost(int64, tag = "20")]
    pub longitude_offset: i64,
}

#[derive(Message)]
pub struct Strings {
    #[prost(bytes, repeated, tag = "1")]
    pub all: Vec<Vec<u8>>,
}

#[derive(Message)]
pub struct Group {
    #[prost(message, repeated, tag = "1")]
    pub nodes: Vec<Node>,
    #[prost(message, optional, tag = "2")]
    pub dense: Option<DenseNodes>,
    #[prost(message, repeated, tag = "3")]
    pub ways: Vec<Way>,
    #[prost(message, repeated, tag = "4")]
    pub relations: Vec<Relation>,
}

#[derive(Message)]
pub struct Node {
    #[prost(sint64, tag = "1")]
    pub id: i64,
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(sint64, tag = "8")]
    pub latitude: i64,
    #[prost(sint64, tag = "9")]
    pub longitude: i64,
}

/// Every list of `steps` holds differences from the entry before.
#[derive(Message)]
pub struct DenseNodes {
    #[prost(sint64, repeated, tag = "1")]
    pub id_steps: Vec<i64>,
    #[prost(sint64, repeated, tag = "8")]
    pub latitude_steps: Vec<i64>,
    #[prost(sint64, repeated, tag = "9")]
    pub longitude_steps: Vec<i64>,
    /// Keys and values in turn, with a zero after each node's.
    #[prost(uint32, repeated, tag = "10")]
    pub tags: Vec<u32>,
}

#[derive(Message)]
pub struct Way {
    #[prost(int64, tag = "1")]
    pub id: i64,
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(sint64, repeated, tag = "8")]
    pub node_steps: Vec<i64>,
}

#[derive(Message)]
pub struct Relation {
    #[prost(uint32, repeated, tag = "2")]
    pub keys: Vec<u32>,
    #[prost(uint32, repeated, tag = "3")]
    pub values: Vec<u32>,
    #[prost(uint32, repeated, tag = "8")]
    pub roles: Vec<u32>,
    #[prost(sint64, repeated, tag = "9")]
    pub member_steps: Vec<i64>,
    /// 0 is a node, and 1 a way.
    #[prost(int32, repeated, tag = "10")]
    pub member_kinds: Vec<i32>,
}

/// Latitude and longitude in ten-millionths of a degree.
pub type At = [i32; 2];

#[derive(Clone, Copy)]
pub struct Tags<'a>(pub &'a [(&'a str, &'a str)]);

impl<'a> Tags<'a> {
    /// Empty if there is none.
    pub fn get(self, key: &str) -> &'a str {
        self.0.iter().find(|(own, _)| *own == key).map_or("", |(_, value)| value)
    }

    /// The value of the first of these keys that it has.
    pub fn first(self, keys: &[&str]) -> &'a str {
        keys.iter().map(|key| self.get(key)).find(|value| !value.is_empty()).unwrap_or_default()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Id {
    Node(i64),
    Way(i64),
}

pub enum Element<'a> {
    Node(i64, At),
    Way(i64, &'a [i64]),
    /// Its members, each with its role.
    Relation(&'a [(&'a str, Id)]),
}

/// Hands `visit` every element of a file, in the file's order.
pub fn read(mut file: impl Read, mut visit: impl FnMut(Element, Tags)) -> Result<(), String> {
    let mut has_header = false;
    loop {
        let next = next_blob(&mut file).map_err(|cause| if has_header { cause } else { NO_MAP.into() })?;
        let Some((kind, blob)) = next else { return if has_header { Ok(()) } else { Err(NO_MAP.into()) } };
        match &*kind {
            "OSMHeader" => {
                let features = FileHeader::decode(&*unpack(blob)?).map_err(damaged)?.required_features;
                if let Some(feature) = features.iter().find(|own| !UNDERSTOOD_FEATURES.contains(&own.as_str())) {
                    return Err(format!("it needs the feature {feature:?}; use an ordinary extract"));
                }
                has_header = true;
            }
            "OSMData" if has_header => {
                let block = Block::decode(&*unpack(blob)?).map_err(damaged)?;
                read_block(&block, &mut visit).ok_or_else(|| damaged("a block contradicts itself"))?;
            }
            _ => return Err(if has_header { damaged("a block is of no known kind") } else { NO_MAP.into() }),
        }
    }
}

fn damaged(cause: impl ToString) -> String {
    format!("it is damaged: {}", cause.to_string())
}

fn next_blob(file: &mut impl Read) -> Result<Option<(String, Blob)>, String> {
    let mut take = |count: usize, most: usize| {
        let mut bytes = Vec::new();
        if count > most {
            return Err(damaged("a block is larger than the format allows"));
        }
        file.by_ref().take(count as u64).read_to_end(&mut bytes).map_err(|error: io::Error| error.to_string())?;
        Ok(bytes)
    };
    let whole = |bytes: Vec<u8>, count| if bytes.len() == count { Ok(bytes) } else { Err("it is cut off".to_owned()) };
    let length = take(4, 4)?;
    if length.is_empty() {
        return Ok(None);
    }
    let length = whole(length, 4)?.iter().fold(0, |length, &byte| length << 8 | usize::from(byte));
    let BlobHeader { kind, size } =
        BlobHeader::decode(&*whole(take(length, MOST_HEADER_BYTES)?, length)?).map_err(damaged)?;
    let blob = Blob::decode(&*whole(take(size as usize, MOST_BLOCK_BYTES)?, size as usize)?).map_err(damaged)?;
    Ok(Some((kind, blob)))
}

fn unpack(blob: Blob) -> Result<Vec<u8>, String> {
    let Some(packed) = blob.zlib else { return blob.raw.ok_or_else(|| "only zlib compression is read".into()) };
    let mut bytes = Vec::new();
    let mut limited = flate2::read::ZlibDecoder::new(&*packed).take(MOST_BLOCK_BYTES as u64 + 1);
    limited.read_to_end(&mut bytes).map_err(damaged)?;
    if bytes.len() > MOST_BLOCK_BYTES { Err(damaged("a block is larger than the format allows")) } else { Ok(bytes) }
}

fn sums(steps: &[i64]) -> impl Iterator<Item = i64> {
    steps.iter().scan(0_i64, |sum, &step| {
        *sum = sum.wrapping_add(step);
        Some(*sum)
    })
}

/// Nothing if it names a string that it lacks, or a place that is not on the globe.
fn read_block(block: &Block, visit: &mut impl FnMut(Element, Tags)) -> Option<()> {
    let strings: Vec<_> = block.strings.all.iter().map(|bytes| String::from_utf8_lossy(bytes)).collect();
    let text = |index: &u32| strings.get(*index as usize).map(|own| &**own);
    let tags_of = |keys: &[u32], values: &[u32]| -> Option<Vec<_>> {
        keys.iter().zip(values).map(|(key, value)| Some((text(key)?, text(value)?))).collect()
    };
    let coordinate = |units: i64, offset: i64, most_degrees: u64| {
        let value = units.checked_mul(block.granularity.unwrap_or(100).into())?.checked_add(offset)? / 100;
        (value.unsigned_abs() <= most_degrees * 10_000_000).then_some(value as i32)
    };
    let at = |north, east| {
        Some([coordinate(north, block.latitude_offset, 90)?, coordinate(east, block.longitude_offset, 180)?])
    };
    for group in &block.groups {
        for node in &group.nodes {
            visit(
                Element::Node(node.id, at(node.latitude, node.longitude)?),
                Tags(&tags_of(&node.keys, &node.values)?),
            );
        }
        if let Some(dense) = &group.dense {
            let (mut indices, mut tags) = (dense.tags.iter(), Vec::new());
            for (id, (north, east)) in
                sums(&dense.id_steps).zip(sums(&dense.latitude_steps).zip(sums(&dense.longitude_steps)))
            {
                tags.clear();
                while let Some(key) = indices.next().filter(|&&key| key != 0) {
                    tags.push((text(key)?, text(indices.next()?)?));
                }
                visit(Element::Node(id, at(north, east)?), Tags(&tags));
            }
        }
        for way in &group.ways {
            let nodes: Vec<_> = sums(&way.node_steps).collect();
            visit(Element::Way(way.id, &nodes), Tags(&tags_of(&way.keys, &way.values)?));
        }
        for relation in &group.relations {
            let members = relation.roles.iter().zip(sums(&relation.member_steps)).zip(&relation.member_kinds);
            let members = members.filter(|(_, kind)| (0..2).contains(*kind));
            let member = |((role, id), &kind)| Some((text(role)?, if kind == 0 { Id::Node(id) } else { Id::Way(id) }));
            let members: Vec<_> = members.map(member).collect::<Option<_>>()?;
            visit(Element::Relation(&members), Tags(&tags_of(&relation.keys, &relation.values)?));
        }
    }
    Some(())
}
