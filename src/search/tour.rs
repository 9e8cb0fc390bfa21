//! One route as a travelling salesman's tour: 2-opt and exchanges of neighbouring stretches, from one kick to the next.

use super::neighbours::Neighbours;
use super::random::Random;
use crate::model::{Model, NodeId, Vehicle};
use crate::schedule::{Route, Stop};

/// New legs are tried to this many nearest visits.
const NEAREST: usize = 8;
/// A kick changes the places of stretches of up to this many visits.
const LONGEST_KICKED: usize = 50;

/// Its members are numbered as they first stood. Member 0 stays first: it is left as the last held stop, and reached as the end.
pub struct Tour<'a> {
    model: &'a Model<'a>,
    vehicle: &'a Vehicle<'a>,
    /// By member; the last is the route's end.
    stops: Vec<Stop>,
    nearest: Vec<Vec<u32>>,
    order: Vec<u32>,
    /// By member: its place in `order`.
    places: Vec<u32>,
    /// By place: how much more it costs to drive from there back to the first than the other way. Empty if no leg differs.
    skew: Vec<f64>,
    /// The members around which a move may gain.
    open: Vec<u32>,
    /// Since the last kick: each stretch that was turned round.
    turned: Vec<(usize, usize)>,
    /// Less than this is rounding.
    least_gain: f64,
}

impl<'a> Tour<'a> {
    /// As good as single moves make it. The route has some visits after its held ones.
    pub fn new(model: &'a Model<'a>, route: &Route, neighbours: &Neighbours) -> Self {
        let vehicle = &model.vehicles[route.vehicle];
        let stops = route.stops[vehicle.injected.held..].to_vec();
        let order: Vec<u32> = (0..stops.len() as u32 - 1).collect();
        let members: foldhash::HashMap<_, _> = order[1..].iter().map(|&own| (stops[own as usize].node, own)).collect();
        let (nearest, skew, turned) = Default::default();
        let (places, open, least_gain) = (order.clone(), order.clone(), 1e-10 * route.cost);
        let mut tour = Self { model, vehicle, stops, nearest, order, places, skew, open, turned, least_gain };
        for own in 0..tour.order.len() as u32 {
            let mut near: Vec<u32> = match own {
                0 => tour.order.clone(),
                _ => neighbours
                    .of(tour.stops[own as usize].node)
                    .iter()
                    .filter_map(|near| members.get(&near.node))
                    .copied()
                    .chain([0])
                    .collect(),
            };
            near.retain(|&other| other != own);
            near.sort_by_cached_key(|&other| tour.cost(own, other).to_bits());
            near.truncate(NEAREST);
            tour.nearest.push(near);
        }
        if tour.order.iter().any(|&own| {
            tour.nearest[own as usize]
                .iter()
                .any(|&other| own * other > 0 && tour.cost(own, other) != tour.cost(other, own))
        }) {
            tour.skew = vec![0.0; tour.order.len()];
            tour.measure_skew(1);
        }
        tour.descend();
        tour
    }

    pub fn visits(&self) -> impl Iterator<Item = NodeId> {
        self.order[1..].iter().map(|&member| self.stops[member as usize].node)
    }

    /// Reverses the order of three neighbouring stretches, which no single move undoes, and keeps what follows if it gains.
    pub fn kick(&mut self, random: &mut Random) {
        let longest = LONGEST_KICKED.min((self.order.len() - 1) / 3);
        let lengths = [0; 3].map(|_| 1 + random.below(longest));
        let first = 1 + random.below(self.order.len() - lengths.iter().sum::<usize>());
        let cuts = [first, first + lengths[0], first + lengths[0] + lengths[1], first + lengths.iter().sum::<usize>()];
        let [last, next] = [1, 0].map(|back| cuts.map(|cut| self.at(cut - back)));
        let loss: f64 =
            (0..4).map(|cut| self.cost(last[cut], next[(cut + 2) % 4]) - self.cost(last[cut], next[cut])).sum();
        self.turned.clear();
        self.open.extend(last.into_iter().chain(next));
        self.turn(&[(cuts[0], cuts[1]), (cuts[1], cuts[2]), (cuts[2], cuts[3]), (cuts[0], cuts[3])]);
        if self.descend() < loss {
            let undoing: Vec<_> = self.turned.iter().rev().copied().collect();
            self.turn(&undoing);
        }
    }

    #[inline]
    fn at(&self, place: usize) -> u32 {
        self.order.get(place).copied().unwrap_or(0)
    }

    #[inline]
    fn cost(&self, from: u32, to: u32) -> f64 {
        let (from, to) =
            (&self.stops[from as usize], &self.stops[if to == 0 { self.stops.len() - 1 } else { to as usize }]);
        let hop = self.model.hop(self.vehicle, (from.node, from.row), (to.node, to.column));
        hop.cost + self.vehicle.per_s * f64::from(hop.seconds())
    }

    /// Turns round each stretch, which is given by its first place and the one after its last.
    fn turn(&mut self, stretches: &[(usize, usize)]) {
        for &(first, end) in stretches {
            self.order[first..end].reverse();
            (first..end).for_each(|place| self.places[self.order[place] as usize] = place as u32);
        }
        self.turned.extend(stretches);
        self.measure_skew(stretches.iter().map(|own| own.0).min().unwrap_or(1));
    }

    fn measure_skew(&mut self, from: usize) {
        for place in from.max(2)..self.skew.len() {
            let (a, b) = (self.order[place - 1], self.order[place]);
            self.skew[place] = self.skew[place - 1] + self.cost(b, a) - self.cost(a, b);
        }
    }

    /// Returns the gain.
    fn descend(&mut self) -> f64 {
        let mut total = 0.0;
        while let Some(member) = self.open.pop() {
            total += self.reverse_from(member).or_else(|| self.exchange_from(member)).unwrap_or(0.0);
        }
        total
    }

    /// A cut is the place before which a leg is broken. That before member 0 is the one after the last place.
    #[inline]
    fn cut_before(&self, member: u32) -> usize {
        if member == 0 { self.order.len() } else { self.places[member as usize] as usize }
    }

    #[inline]
    fn cost_at(&self, cut: usize) -> f64 {
        self.cost(self.order[cut - 1], self.at(cut))
    }

    fn reopen(&mut self, cuts: &[usize]) {
        cuts.iter().for_each(|&cut| self.open.extend([self.order[cut - 1], self.at(cut)]));
    }

    fn reverse_from(&mut self, member: u32) -> Option<f64> {
        for is_onward in [true, false] {
            let cut_of =
                |own: u32| if is_onward { self.places[own as usize] as usize + 1 } else { self.cut_before(own) };
            let (cut, broken) = (cut_of(member), self.cost_at(cut_of(member)));
            let mut nearer =
                self.nearest[member as usize].iter().take_while(|&&other| self.cost(member, other) < broken);
            let best = nearer.find_map(|&other| {
                let (first, end) = (cut.min(cut_of(other)), cut.max(cut_of(other)));
                let joined =
                    self.cost(self.order[first - 1], self.order[end - 1]) + self.cost(self.order[first], self.at(end));
                let skew = self.skew.get(end - 1).map_or(0.0, |last| last - self.skew[first]);
                Some((first, end, broken + self.cost_at(cut_of(other)) - joined - skew))
                    .filter(|own| own.2 > self.least_gain)
            });
            if let Some((first, end, gain)) = best {
                self.reopen(&[first, end]);
                self.turn(&[(first, end)]);
                return Some(gain);
            }
        }
        None
    }

    /// Three legs are broken, and each stop before one goes on to the stop after the next of them.
    fn exchange_from(&mut self, member: u32) -> Option<f64> {
        let a = self.places[member as usize] as usize + 1;
        let tour = &*self;
        let gains = move |cut: usize, gain: f64| {
            let (from, broken) = (tour.order[cut - 1], tour.cost_at(cut));
            let all = tour.nearest[from as usize]
                .iter()
                .map(move |&to| (tour.cut_before(to), gain + broken - tour.cost(from, to)));
            all.take_while(|own| own.1 > 0.0)
        };
        let thirds = gains(a, 0.0).flat_map(|(b, gain)| gains(b, gain).map(move |(c, gain)| (b, c, gain)));
        let in_turn = thirds.filter(|&(b, c, _)| u8::from(a < b) + u8::from(b < c) + u8::from(c < a) == 2);
        let mut closed =
            in_turn.map(|(b, c, gain)| ([a, b, c], gain + self.cost_at(c) - self.cost(self.order[c - 1], self.at(a))));
        let (mut cuts, gain) = closed.find(|own| own.1 > self.least_gain)?;
        cuts.sort_unstable();
        self.reopen(&cuts);
        self.turn(&[(cuts[0], cuts[1]), (cuts[1], cuts[2]), (cuts[0], cuts[2])]);
        Some(gain)
    }
}
