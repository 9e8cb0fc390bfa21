//! What is kept of a map file: its roads, their restrictions, and its addresses.

use std::io::Read;
use std::ops::Range;

use compact_str::CompactString;
use foldhash::HashMap;

use super::gazetteer::Gazetteer;
use super::geometry::{self, middle};
use super::pbf::{self, At, Element, Id, Tags};
use super::rules::{self, Obstacle, Road, VanSize};

/// Nodes are numbered as roads first use them.
#[derive(Default)]
pub struct Extract {
    pub nodes: Vec<At>,
    pub obstacles: HashMap<u32, Obstacle>,
    pub ways: Vec<Way>,
    /// The nodes of all ways, one way after the other.
    pub way_nodes: Vec<u32>,
    pub restrictions: Vec<Restriction>,
}

/// Where a file lacks some nodes of a way, each unbroken stretch is a way of its own.
pub struct Way {
    pub id: i64,
    pub road: Road,
    pub name: CompactString,
    /// Into [`Extract::way_nodes`].
    pub nodes: Range<u32>,
}

pub struct Restriction {
    /// By id: from, any ways between, and to.
    pub ways: Vec<i64>,
    pub via_node: Option<u32>,
    pub is_only_way_on: bool,
}

#[derive(Default)]
struct Reader {
    extract: Extract,
    gazetteer: Gazetteer,
    size: VanSize,
    /// Every node of the file, with its number or `u32::MAX`. Sorted when a way needs it.
    nodes: Vec<(i64, At, u32)>,
    is_sorted: bool,
    obstacles: HashMap<i64, Obstacle>,
    /// Ways without tags, which may be the outline of a building that a relation describes.
    outlines: HashMap<i64, At>,
    /// House numbers whose street only a relation names.
    numbers: HashMap<Id, (CompactString, At)>,
}

impl Extract {
    pub fn read(file: impl Read, size: VanSize) -> Result<(Self, Gazetteer), String> {
        let mut reader = Reader { size, ..Reader::default() };
        pbf::read(file, |element, tags| match element {
            Element::Node(id, at) => reader.node(id, at, tags),
            Element::Way(id, nodes) => reader.way(id, nodes, tags),
            Element::Relation(members) => reader.relation(members, tags),
        })?;
        if reader.extract.ways.is_empty() {
            return Err("it has no roads; it may be cut off, or list its ways before their nodes".into());
        }
        Ok((reader.extract, reader.gazetteer))
    }

    pub fn line(&self, nodes: Range<u32>) -> impl DoubleEndedIterator<Item = At> + Clone {
        self.way_nodes[nodes.start as usize..nodes.end as usize].iter().map(|&node| self.nodes[node as usize])
    }

    /// Roundabouts go clockwise where traffic keeps left.
    pub fn keeps_left(&self) -> bool {
        let bend = |way: &Way| {
            let line: Vec<_> = self.line(way.nodes.clone()).collect();
            let bearings: Vec<_> =
                line.array_windows().map(|&[from, to]| geometry::bearing_degrees(from, to)).collect();
            bearings.array_windows().map(|&[from, to]| geometry::turn_degrees(from, to)).sum::<f64>()
        };
        self.ways.iter().filter(|way| way.road.is_roundabout).map(bend).sum::<f64>() > 0.0
    }
}

impl Reader {
    fn node(&mut self, id: i64, at: At, tags: Tags) {
        self.nodes.push((id, at, u32::MAX));
        self.is_sorted = false;
        if !tags.0.is_empty() {
            let obstacle = Obstacle::of(tags, self.size);
            self.obstacles.extend((obstacle != Obstacle::default()).then_some((id, obstacle)));
            self.gazetteer.add_town(tags, at);
            self.house(Some(Id::Node(id)), tags, at);
        }
    }

    fn house(&mut self, id: Option<Id>, tags: Tags, at: At) {
        match (tags.get("addr:housenumber"), tags.first(&["addr:street", "addr:place"])) {
            ("", _) => {}
            (number, "") => self.numbers.extend(id.map(|id| (id, (number.into(), at)))),
            (number, street) => self.gazetteer.add_house(street, number, tags, at),
        }
    }

    fn position(&mut self, id: i64) -> Option<usize> {
        if !std::mem::replace(&mut self.is_sorted, true) {
            self.nodes.sort_by_key(|node| node.0);
        }
        self.nodes.binary_search_by_key(&id, |node| node.0).ok()
    }

    fn way(&mut self, id: i64, node_ids: &[i64], tags: Tags) {
        let is_house = !tags.get("addr:housenumber").is_empty();
        if !is_house && !tags.0.is_empty() && tags.first(&["highway", "route"]).is_empty() {
            return;
        }
        let positions: Vec<_> = node_ids.iter().map(|&id| self.position(id)).collect();
        let line = positions.iter().flatten().map(|&position| self.nodes[position].1);
        let Some(centre) = middle(line.clone()) else { return };
        let road = Road::of(tags, self.size, || geometry::length_meters(line.clone()));
        let name = tags.get("name");
        if road.is_some_and(|road| !road.is_ferry && !road.is_motorway) && !name.is_empty() {
            self.gazetteer.add_street(name, line.step_by(4));
        }
        self.outlines.extend(tags.0.is_empty().then_some((id, centre)));
        self.house(Some(Id::Way(id)), tags, centre);
        let Some(road) = road else { return };
        for stretch in positions.split(Option::is_none).filter(|stretch| stretch.len() > 1) {
            let first = self.extract.way_nodes.len() as u32;
            for &position in stretch.iter().flatten() {
                let (node_id, at, number) = &mut self.nodes[position];
                if *number == u32::MAX {
                    *number = self.extract.nodes.len() as u32;
                    self.extract.nodes.push(*at);
                    self.extract.obstacles.extend(self.obstacles.get(node_id).map(|&own| (*number, own)));
                }
                self.extract.way_nodes.push(*number);
            }
            let nodes = first..self.extract.way_nodes.len() as u32;
            self.extract.ways.push(Way { id, road, name: name.into(), nodes });
        }
    }

    fn relation(&mut self, members: &[(&str, Id)], tags: Tags) {
        let ways = |role: &'static str| {
            members
                .iter()
                .filter_map(move |&(own, id)| if let (true, Id::Way(id)) = (own == role, id) { Some(id) } else { None })
        };
        if let Some(is_only_way_on) = rules::restriction(tags) {
            let via_id = members
                .iter()
                .find_map(|&(role, id)| if let ("via", Id::Node(id)) = (role, id) { Some(id) } else { None });
            let via_node = via_id.map(|id| self.position(id).map_or(u32::MAX, |position| self.nodes[position].2));
            // `no_entry` and `no_exit` have several ways at one end. A real junction has only a few.
            for (from, to) in ways("from").take(8).flat_map(|from| ways("to").take(8).map(move |to| (from, to))) {
                let ways = [from].into_iter().chain(ways("via").take(16)).chain([to]).collect();
                self.extract.restrictions.push(Restriction { ways, via_node, is_only_way_on });
            }
        } else if tags.get("type") == "associatedStreet" {
            for (number, at) in members.iter().filter_map(|(_, id)| self.numbers.get(id)) {
                self.gazetteer.add_house(tags.get("name"), number, tags, *at);
            }
        } else if let Some(centre) = middle(ways("outer").filter_map(|id| self.outlines.get(&id).copied())) {
            self.house(None, tags, centre);
        }
    }
}
