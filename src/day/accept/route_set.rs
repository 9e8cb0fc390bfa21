//! A dispatcher's own sequence, as the visits that it stands for.

use std::collections::HashMap;

use super::intake::{Intake, Judged, News};
use crate::day::event::VisitKind::{self, Delivery, Pickup};
use crate::day::journey::{Journey, Task};
use crate::day::rejection::{quoted, reject};

impl Intake<'_> {
    pub fn route_set(&mut self, label: &str, shipments: &[String]) -> Judged {
        let (day, vehicle) = (self.day, self.day.find_vehicle("vehicle", label)?);
        self.require_working(vehicle)?;
        if self.is_logged {
            return Ok(News::Fresh);
        }
        let orders = shipments.iter().map(|label| day.find_order("shipments", label)).collect::<Result<Vec<_>, _>>()?;
        let mut mentions: HashMap<usize, [usize; 2]> = HashMap::new();
        orders.iter().for_each(|&order| mentions.entry(order).or_default()[0] += 1);
        let (mut stops, mut loading_at) = (Vec::new(), None);
        for index in orders {
            let [count, earlier] = mentions.entry(index).or_default();
            let (order, kinds) = (&day.orders[index], self.open_kinds(vehicle, index)?);
            let stop = |kind| (order.label().to_owned(), kind);
            match (kinds, *count) {
                // A stop may have been made while the dispatcher was at work.
                ([], _) if *earlier == 0 => {
                    self.notes.push(format!("{} has no visit left to make", quoted(order.label())))
                }
                (_, 3..) => reject!("shipments", "{} is named more than twice", quoted(order.label())),
                (_, 2) => stops.extend((*earlier + kinds.len()).checked_sub(2).map(|at| stop(kinds[at]))),
                ([Pickup, Delivery], _) if day.is_at_depot(index) => {
                    if day.vehicles[vehicle].departure.is_some() || day.is_held_back(order, day.clock_s) {
                        let at = loading_at.get_or_insert(stops.len());
                        stops.insert(*at, stop(Pickup));
                        *at += 1;
                    }
                    stops.push(stop(Delivery));
                }
                ([Pickup, Delivery], _) if order.is_collection() => stops.push(stop(Pickup)),
                _ => stops.extend(kinds.iter().copied().map(stop)),
            }
            *earlier += 1;
        }
        if stops.is_empty() {
            reject!("shipments", "name at least one open order; vehicle_finished takes all work from a vehicle");
        }
        self.resolved.stops = stops;
        Ok(News::Fresh)
    }

    /// The visits that a vehicle could still make for an order, loading and unloading at a depot among them.
    fn open_kinds(&self, vehicle: usize, index: usize) -> Judged<&'static [VisitKind]> {
        let (order, journey) = (&self.day.orders[index], Journey::of(self.day, &self.day.orders[index]));
        self.require_whole("shipments", order)?;
        self.require_may_serve("shipments", vehicle, order, journey.task)?;
        let is_unloaded =
            journey.only_rides_on(order, vehicle) || (journey.task == Task::Whole && order.is_collection());
        Ok(match (journey.awaits(order, Pickup), journey.awaits(order, Delivery) || is_unloaded) {
            (true, true) => &[Pickup, Delivery],
            (true, false) => &[Pickup],
            (false, true) => &[Delivery],
            (false, false) => &[],
        })
    }
}
