//! What OpenStreetMap's tags mean to a van and to someone on foot.

use super::pbf::Tags;

const WALKING_KMH: f32 = 5.0;
const FERRY_KMH: f32 = 10.0;
/// The share of a speed limit that is really driven.
const SHARE_OF_LIMIT: f32 = 0.8;
/// By `highway`: the speed without a limit, and how prominently it is drawn.
const HIGHWAYS: [(&str, f32, u8); 15] = [
    ("motorway", 90.0, 0),
    ("motorway_link", 45.0, 0),
    ("trunk", 85.0, 0),
    ("trunk_link", 40.0, 0),
    ("primary", 65.0, 0),
    ("primary_link", 30.0, 0),
    ("secondary", 55.0, 1),
    ("secondary_link", 25.0, 1),
    ("tertiary", 40.0, 1),
    ("tertiary_link", 20.0, 1),
    ("unclassified", 25.0, 2),
    ("residential", 25.0, 2),
    ("road", 25.0, 2),
    ("living_street", 10.0, 2),
    ("service", 15.0, 3),
];
/// A van may use these only where a sign says so, and then slowly.
const PATHS: [&str; 9] =
    ["pedestrian", "track", "footway", "path", "cycleway", "bridleway", "steps", "corridor", "platform"];
const PATH_KMH: f32 = 10.0;
/// The most specific first.
const VAN_ACCESS: [&str; 5] = ["goods", "motorcar", "motor_vehicle", "vehicle", "access"];
const FOOT_ACCESS: [&str; 2] = ["foot", "access"];
const PASSABLE_BARRIERS: &str = "gate|lift_gate|swing_gate|toll_booth|border_control|cattle_grid|sally_port|entrance|height_restrictor|arch|kerb|no";

/// The largest van of the fleet; zero is no limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct VanSize {
    pub height_meters: f64,
    pub weight_tonnes: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Access {
    Open,
    /// For those who have business there.
    Local,
    Closed,
}

/// How one travel mode may use a way.
#[derive(Clone, Copy, Debug, Default)]
pub struct Use {
    /// Along the way and against it; zero where that is closed.
    pub kmh: [f32; 2],
    pub is_local: bool,
    /// A narrow road or a car park: it is taken only where that saves much.
    pub is_awkward: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Road {
    /// Driving, and walking.
    pub uses: [Use; 2],
    pub is_toll: bool,
    pub is_motorway: bool,
    pub is_ferry: bool,
    pub is_indoor: bool,
    pub is_tunnel: bool,
    /// A vehicle cannot pull up on it.
    pub forbids_stopping: bool,
    pub is_roundabout: bool,
    /// From 0, for main roads, to 3.
    pub rank: u8,
}

/// What a node does to those who pass it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Obstacle {
    /// Vans, and walkers.
    pub stops: [bool; 2],
    pub has_signal: bool,
}

fn is_one_of(value: &str, words: &str) -> bool {
    words.split('|').any(|word| word == value)
}

/// Nothing where no sign is mapped. Of several values, the most generous counts.
fn access(value: &str) -> Option<Access> {
    let one = |word: &str| match word.trim() {
        "no" | "agricultural" | "forestry" | "emergency" | "psv" | "bus" | "taxi" | "military" => Access::Closed,
        "private" | "delivery" | "destination" | "customers" | "permit" | "residents" => Access::Local,
        _ => Access::Open,
    };
    value.split(';').filter(|word| !word.is_empty()).map(one).min()
}

/// The number that a value opens with, and its unit.
fn measure(value: &str) -> Option<(f64, &str)> {
    let end = value.find(|letter: char| !letter.is_ascii_digit() && !".,".contains(letter)).unwrap_or(value.len());
    Some((value[..end].replace(',', ".").parse().ok()?, value[end..].trim()))
}

fn limit_kmh(value: &str) -> Option<f32> {
    let kmh = match (measure(value), value.rsplit(':').next()?) {
        (Some((speed, "mph")), _) => speed * 1.609,
        (Some((speed, _)), _) => speed,
        (_, "none" | "motorway") => 130.0,
        (_, "rural" | "nsl_single") => 90.0,
        (_, "urban") => 50.0,
        (_, "walk" | "living_street") => 7.0,
        (_, zone) => zone.trim_start_matches("zone").parse().ok()?,
    };
    (1.0..=200.0).contains(&kmh).then_some(kmh as f32)
}

impl VanSize {
    fn is_barred_by(self, tags: Tags) -> bool {
        let meters = measure(tags.first(&["maxheight:physical", "maxheight"])).map(|(number, unit)| {
            let inches = unit.strip_prefix('\'').and_then(|rest| measure(rest.trim())).map_or(0.0, |own| own.0);
            if unit.starts_with(['\'', 'f']) { number * 0.3048 + inches * 0.0254 } else { number }
        });
        let tonnes = measure(tags.first(&["maxweight", "maxweightrating"])).map(|(number, unit)| match unit {
            "kg" => number / 1000.0,
            "lbs" => number * 0.000_453_6,
            "st" => number * 0.907,
            _ => number,
        });
        meters.is_some_and(|most| most < self.height_meters) || tonnes.is_some_and(|most| most < self.weight_tonnes)
    }
}

impl Obstacle {
    pub fn of(tags: Tags, size: VanSize) -> Self {
        let barrier = tags.get("barrier");
        let stops = |keys: &[&str], by_default: bool| {
            !barrier.is_empty() && access(tags.first(keys)).map_or(by_default, |own| own == Access::Closed)
        };
        let is_passable = is_one_of(barrier, PASSABLE_BARRIERS) || tags.get("bollard") == "rising";
        Self {
            stops: [
                stops(&VAN_ACCESS, !is_passable) || size.is_barred_by(tags),
                stops(&FOOT_ACCESS, is_one_of(barrier, "wall|fence")),
            ],
            has_signal: tags.get("highway") == "traffic_signals",
        }
    }
}

impl Road {
    /// Nothing for a way that nobody can use. Only a ferry needs its length.
    pub fn of(tags: Tags, size: VanSize, meters: impl FnOnce() -> f64) -> Option<Self> {
        let (highway, is_ferry) = (tags.get("highway"), is_one_of(tags.get("route"), "ferry|shuttle_train"));
        let (class, is_path) = (HIGHWAYS.iter().find(|own| own.0 == highway), PATHS.contains(&highway));
        if class.is_none() && !is_path && !is_ferry {
            return None;
        }
        let is_set = |key| !is_one_of(tags.get(key), "|no");
        let is_motorway = highway.starts_with("motorway");
        let is_fast = is_motorway || is_set("motorroad");
        let is_tunnel = is_set("tunnel") && tags.get("tunnel") != "building_passage";
        let is_roundabout = is_one_of(tags.get("junction"), "roundabout|circular");
        let ferry_kmh = is_ferry.then(|| crossing_s(tags.get("duration")).map(|s| (meters() / s * 3.6) as f32));
        let ferry_kmh = ferry_kmh.map(|kmh| kmh.unwrap_or(FERRY_KMH).max(0.1));
        let is_signed = access(tags.first(&VAN_ACCESS[..3])).is_some() && highway != "steps";
        let van_kmh = ferry_kmh.or(class.map(|own| own.1)).or(is_signed.then_some(PATH_KMH));
        let is_one_way = is_roundabout || highway == "motorway";
        let driving = van_kmh.filter(|_| !size.is_barred_by(tags)).map(|kmh| {
            let own = driving(tags, kmh, class.is_some(), is_one_way);
            Use { is_local: own.is_local || is_path, ..own }
        });
        let on_foot = match access(tags.get("foot")) {
            None if is_fast => Access::Closed,
            own => own.or(access(tags.get("access"))).unwrap_or(Access::Open),
        };
        let kmh = if on_foot == Access::Closed { 0.0 } else { ferry_kmh.unwrap_or(WALKING_KMH) };
        Some(Self {
            uses: [
                driving.unwrap_or_default(),
                Use { kmh: [kmh; 2], is_local: on_foot == Access::Local, is_awkward: false },
            ],
            is_toll: is_set("toll"),
            is_motorway,
            is_ferry,
            is_indoor: is_set("indoor") || highway == "corridor",
            is_tunnel,
            forbids_stopping: is_fast || highway.starts_with("trunk") || is_set("bridge"),
            is_roundabout,
            rank: class.map_or(3, |own| own.2),
        })
    }
}

/// From minutes, `H:MM` or `H:MM:SS`.
fn crossing_s(duration: &str) -> Option<f64> {
    let parts: Vec<u32> = duration.split(':').map(|part| part.trim().parse().ok()).collect::<Option<_>>()?;
    let sum = parts.iter().fold(0.0, |sum, &part| sum * 60.0 + f64::from(part));
    Some(if parts.len() < 3 { sum * 60.0 } else { sum }).filter(|&seconds| (1.0..1e6).contains(&seconds))
}

fn driving(tags: Tags, usual_kmh: f32, heeds_limits: bool, is_one_way: bool) -> Use {
    let is_open = match tags.first(&["oneway:motorcar", "oneway:motor_vehicle", "oneway"]) {
        "yes" | "true" | "1" => [true, false],
        "-1" | "reverse" => [false, true],
        "reversible" => [false, false],
        "" => [true, !is_one_way],
        _ => [true, true],
    };
    let is_unfit = tags.get("area") == "yes"
        || tags.get("service") == "emergency_access"
        || tags.get("smoothness") == "impassable"
        || tags.get("impassable") == "yes";
    let surface_kmh = match tags.get("surface") {
        "paving_stones" | "sett" | "compacted" | "fine_gravel" => 60.0,
        "unpaved" | "gravel" | "dirt" | "ground" | "grass" => 40.0,
        "cobblestone" => 30.0,
        "sand" | "earth" | "mud" => 15.0,
        _ => f32::MAX,
    };
    let sides = [("motor_vehicle:forward", "maxspeed:forward"), ("motor_vehicle:backward", "maxspeed:backward")];
    let general = access(tags.first(&VAN_ACCESS));
    let kmh = [0, 1].map(|side| {
        let is_closed = access(tags.get(sides[side].0)).or(general) == Some(Access::Closed);
        let limit = limit_kmh(tags.first(&[sides[side].1, "maxspeed"])).filter(|_| heeds_limits);
        let kmh = limit.map_or(usual_kmh, |limit| limit * SHARE_OF_LIMIT).min(surface_kmh);
        if is_open[side] && !is_closed && !is_unfit { kmh } else { 0.0 }
    });
    let is_awkward = is_one_of(tags.get("service"), "alley|driveway|parking|parking_aisle|drive-through")
        || (is_open == [true, true] && tags.get("lanes") == "1");
    Use { kmh, is_local: general == Some(Access::Local), is_awkward }
}

/// Whether a relation is a turn restriction for vans at all hours, and if so, whether it names the only way on.
pub fn restriction(tags: Tags) -> Option<bool> {
    let kind = tags.first(&["restriction:motorcar", "restriction:motor_vehicle", "restriction"]);
    let is_exempt = tags.get("except").split(';').any(|who| VAN_ACCESS.contains(&who.trim()));
    let is_only = kind.starts_with("only_");
    (!is_exempt && !kind.ends_with("_on_red") && (is_only || kind.starts_with("no_"))).then_some(is_only)
}
