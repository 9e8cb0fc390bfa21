//! An order that is too large for any one trip, cut into parts. Each part is an order of its own.
//!
//! A log replays through this, so how the parts come out is for good.

use std::sync::Arc;

use super::calendar::{opens_s, shift_start_s};
use super::event::{Details, Terms};
use super::journey::{Journey, Task};
use super::loads::make_one_load;
use super::state::Day;
use super::windows::last_second;
use crate::api::pb;
use crate::api::validate::MAX_STOPS;

pub const MOST_PARTS: i128 = 100;

impl Day {
    /// Passes an order's new terms on to its parts. Those that are under way keep their loads.
    pub(super) fn renew_parts(&mut self, index: usize, time_s: i64) {
        for part in self.orders[index].parts.clone() {
            let own = &self.orders[part];
            let journey = Journey::of(self, own);
            if journey.carrier().is_some() && !journey.is_served(own) && !own.is_withdrawn {
                let mut shipment = self.without_parts(index, [].into_iter());
                (shipment.label, shipment.load_demands) = (own.label().into(), own.shipment.load_demands.clone());
                self.place_part(index, shipment, time_s);
            }
        }
        self.split(index, time_s);
    }

    fn place_part(&mut self, whole: usize, shipment: pb::Shipment, time_s: i64) -> usize {
        let details = Details { split: false, ..self.orders[whole].details.clone() };
        self.place_order(Terms { shipment: Box::new(shipment), details, ..Terms::default() }, time_s)
    }

    /// Cuts an order that asks for it, or cuts it anew. Parts that are under way or withdrawn stay as they are.
    pub(super) fn split(&mut self, index: usize, time_s: i64) {
        let whole = Arc::clone(&self.orders[index]);
        let is_under_way = |order: usize| !Journey::of(self, &self.orders[order]).rides.is_empty();
        if whole.is_cancelled || (whole.parts.is_empty() && (!whole.details.split || is_under_way(index))) {
            return;
        }
        let stays = |&&part: &&usize| is_under_way(part) || self.orders[part].is_withdrawn;
        let (begun, free): (Vec<_>, Vec<_>) = whole.parts.iter().partition(stays);
        let rest = self.without_parts(index, begun.iter().copied());
        let is_empty = rest.load_demands.values().all(|load| load.amount == 0);
        let mut pieces = if whole.details.split { self.cut(&rest) } else { None }.unwrap_or_else(|| vec![rest]);
        pieces.retain(|_| begun.is_empty() || !is_empty);
        if whole.parts.is_empty() && pieces.len() < 2 {
            return;
        }
        free.iter().skip(pieces.len()).for_each(|&part| self.cancel(part));
        for (position, mut shipment) in pieces.into_iter().enumerate() {
            let mut labels = (1..).map(|number| format!("{}.{number}", whole.label()));
            let unused = || labels.find(|label| !self.order_indices.contains_key(label.as_str()));
            shipment.label =
                free.get(position).map(|&part| self.orders[part].label().into()).or_else(unused).unwrap_or_default();
            let part = self.place_part(index, shipment, time_s);
            if position >= free.len() {
                (self.order_mut(part).whole, self.order_mut(part).added_s) = (Some(index), whole.added_s);
                self.order_mut(index).parts.push(part);
            }
        }
    }

    /// Cuts anew each order that asks for it and has a piece still to go that no vehicle can hold.
    pub(super) fn split_for_fleet(&mut self, time_s: i64) {
        for index in 0..self.orders.len() {
            let order = &self.orders[index];
            let is_too_large = |&piece: &usize| {
                Journey::of(self, &self.orders[piece]).task == Task::Whole
                    && self.cut(&self.without_parts(piece, [].into_iter())).is_some_and(|pieces| pieces.len() > 1)
            };
            if order.details.split && order.parts.iter().chain([&index]).any(is_too_large) {
                self.split(index, time_s);
            }
        }
    }

    /// An order's shipment less the loads of some of its parts, counted as the request counts them.
    pub(super) fn without_parts(&self, index: usize, parts: impl Iterator<Item = usize>) -> pb::Shipment {
        let counted = |order: usize| {
            let mut shipment = pb::Shipment::clone(&self.orders[order].shipment);
            make_one_load(&mut shipment);
            self.recount_demands(&mut shipment);
            shipment
        };
        let mut rest = counted(index);
        for part in parts.map(counted) {
            for (name, load) in &part.load_demands {
                let own = rest.load_demands.or_default(name);
                own.amount = (own.amount - load.amount).max(0);
            }
        }
        rest
    }

    /// Full loads for the largest vehicle that it allows, and a rest that can ride with others.
    fn cut(&self, whole: &pb::Shipment) -> Option<Vec<pb::Shipment>> {
        let allowed = &whole.allowed_vehicle_indices;
        let visits = whole.pickups.iter().chain(&whole.deliveries);
        let closes_s = visits.map(|visit| last_second(&visit.time_windows).unwrap_or(i64::MAX)).max();
        let may_take = |&id: &usize| {
            (allowed.is_empty() || allowed.contains(&(id as i32)))
                && self.vehicles[id].halted().is_none()
                && !self.model.vehicles[id].ignore
                && opens_s(whole) < Some(self.shift_end_s(id))
                && shift_start_s(&self.model.vehicles[id]) <= closes_s
        };
        // A share of the whole, as a fraction.
        let by_size = |a: &(i128, i128), b: &(i128, i128)| (a.0 * b.1).cmp(&(b.0 * a.1));
        let share_of = |id: usize| {
            let limits = self.recounted_vehicle(id).load_limits;
            let loads = whole.load_demands.iter().filter(|(_, load)| load.amount > 0);
            let shares =
                loads.filter_map(|(name, load)| Some((limits.get(name)?.max_load?.into(), load.amount.into())));
            shares.chain([(1, 1)]).min_by(by_size)
        };
        let (held, of) = (0..self.vehicles.len()).filter(may_take).filter_map(share_of).max_by(by_size)?;
        let count = (of + held - 1).checked_div(held).filter(|&count| count <= MOST_PARTS)?;
        let piece = |number: i128| {
            let mut piece = whole.clone();
            let share = |amount: i128, pieces: i128| amount.min((amount * pieces * held + of - 1) / of);
            let own = |amount: i128| share(amount, number + 1) - share(amount, number);
            for (name, load) in &whole.load_demands {
                piece.load_demands.or_default(name).amount = own(load.amount.into()) as i64;
            }
            piece.penalty_cost = whole.penalty_cost.map(|penalty| penalty * own(of) as f64 / of as f64);
            piece
        };
        (self.orders.len() + count as usize <= MAX_STOPS / 2).then(|| (0..count).map(piece).collect())
    }
}
