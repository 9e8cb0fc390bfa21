//! A made-up day: drivers who follow the published plan more or less, and a depot where things go wrong.
//!
//! It sees only what any client sees, the plan's response, so it can drive a real daemon as well as a test.

mod drivers;
mod surprises;

use std::collections::HashMap;

use crate::api::pb;
use crate::api::time::horizon_s;
use crate::day::{Body, Event, Site, give_labels};
use crate::search::Random;
use drivers::Driver;
use surprises::Surprise;

/// How eventful a day is. Shares are from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix {
    /// Shares of the request's orders that arrive during the day, are cancelled, and are changed.
    pub new_orders: f64,
    pub cancellations: f64,
    pub changes: f64,
    /// Shares of visits that fail, that are made out of turn or by another driver, and that a traffic jam precedes.
    pub failures: f64,
    pub detours: f64,
    pub delays: f64,
    /// By what share of a drive drivers are early or late, at most.
    pub pace: f64,
    /// Shares of the fleet that break down, and on which the dispatcher locks a route or pins an order.
    pub breakdowns: f64,
    pub interventions: f64,
    /// The share of reports with which a phone goes offline, to send them later, in any order, some twice.
    pub outages: f64,
}

impl Default for Mix {
    /// A busy day at an ordinary depot.
    fn default() -> Self {
        Self {
            new_orders: 0.2,
            cancellations: 0.03,
            changes: 0.02,
            failures: 0.03,
            detours: 0.02,
            delays: 0.02,
            pace: 0.3,
            breakdowns: 0.05,
            interventions: 0.1,
            outages: 0.02,
        }
    }
}

/// The same request, mix and seed give the same events in answer to the same plans.
pub struct Simulator {
    random: Random,
    mix: Mix,
    seed: u64,
    now_s: i64,
    horizon_s: (i64, i64),
    /// In step with the request's vehicles.
    drivers: Vec<Driver>,
    /// As they really stand, by label.
    orders: HashMap<String, Parcel>,
    /// Orders that the depot has yet to hear of.
    unannounced: Vec<pb::Shipment>,
    /// The latest first. `None` until the first plan shows how long the day is.
    surprises: Option<Vec<(i64, Surprise)>>,
    /// Events with the time at which they reach the daemon.
    outbox: Vec<(i64, Event)>,
    sent: u64,
}

/// The truth about an order, which the daemon may learn late.
struct Parcel {
    shipment: pb::Shipment,
    /// The driver who has its goods.
    holder: Option<usize>,
    is_served: bool,
}

impl Simulator {
    /// Also gives the `day_started` to send first. `request` is valid.
    pub fn new(mut request: pb::OptimizeToursRequest, mix: Mix, seed: u64) -> (Self, Event) {
        give_labels(&mut request, &mut Vec::new());
        let mut random = Random::new(seed);
        let is_injected =
            request.injected_solution_constraint.is_some() || !request.injected_first_solution_routes.is_empty();
        let model = request.model.get_or_insert_default();
        let parcel =
            |own: &pb::Shipment| (own.label.clone(), Parcel { shipment: own.clone(), holder: None, is_served: false });
        let orders = model.shipments.iter().map(|own| parcel(own)).collect();
        let unannounced = hold_back(model, if is_injected { 0.0 } else { mix.new_orders }, &mut random);
        let drivers = model.vehicles.iter().map(Driver::new).collect();
        let horizon_s = horizon_s(model);
        let (now_s, surprises, outbox, sent) = (horizon_s.0, None, Vec::new(), 0);
        let mut simulator =
            Self { random, mix, seed, now_s, horizon_s, drivers, orders, unannounced, surprises, outbox, sent };
        let started = simulator.event(Body::DayStarted { request: Box::new(request), carry_over: Some(false) });
        (simulator, started)
    }

    /// Moves on to the next moment at which anything is reported; `None` once the day is over.
    /// `plan` must have taken every earlier event into account. A few events may be rejected, as in real life.
    pub fn next(&mut self, plan: &pb::OptimizeToursResponse) -> Option<Vec<Event>> {
        if self.surprises.is_none() {
            self.surprises = Some(self.draw_surprises(plan));
        }
        for (index, route) in plan.routes.iter().enumerate().take(self.drivers.len()) {
            self.brief(index, route);
        }
        loop {
            let surprise_s = self.surprises.as_ref().and_then(|all| all.last()).map(|next| next.0);
            let mail_s = self.outbox.iter().map(|mail| mail.0).min();
            let driver = (0..self.drivers.len()).filter_map(|index| Some((self.drivers[index].due_s()?, index))).min();
            let Some(next_s) = [mail_s, driver.map(|own| own.0), surprise_s].into_iter().flatten().min() else {
                return self.end_duty();
            };
            self.now_s = self.now_s.max(next_s);
            if mail_s == Some(next_s) {
                return Some(self.outbox.extract_if(.., |mail| mail.0 == next_s).map(|mail| mail.1).collect());
            }
            match driver.filter(|own| own.0 == next_s) {
                Some((_, index)) => self.act(index),
                None => self.spring(plan),
            }
        }
    }

    fn end_duty(&mut self) -> Option<Vec<Event>> {
        let home_s = self.drivers.iter().filter(|driver| driver.is_out()).map(|driver| driver.home_s).min()?;
        self.now_s = self.now_s.max(home_s);
        let driver = self.drivers.iter_mut().find(|driver| driver.is_out() && driver.home_s == home_s)?;
        driver.has_stopped = true;
        let vehicle = driver.vehicle.label.clone();
        Some(vec![self.event(Body::VehicleFinished { vehicle })])
    }

    fn event(&mut self, body: Body) -> Event {
        self.sent += 1;
        let id = format!("simulated-{}-{}-{}", self.horizon_s.0, self.seed, self.sent);
        Event { id: Some(id), time_s: Some(self.now_s), ..Event::new(body) }
    }

    /// Sends an event from the depot, which is never offline.
    fn announce(&mut self, body: Body) {
        let event = self.event(body);
        self.outbox.push((self.now_s, event));
    }

    fn between(&mut self, from_s: i64, to_s: i64) -> i64 {
        from_s + (self.random.unit() * (to_s - from_s).max(0) as f64) as i64
    }
}

/// Takes a share of the shipments out of the model. Those that a rule may depend on stay.
fn hold_back(model: &mut pb::ShipmentModel, share: f64, random: &mut Random) -> Vec<pb::Shipment> {
    let named = model.precedence_rules.iter().flat_map(|rule| [rule.first_index(), rule.second_index()]);
    let named: Vec<i32> = named.collect();
    let mut new_indices = Vec::new();
    let (mut kept, mut held) = (Vec::new(), Vec::new());
    for (shipment, index) in std::mem::take(&mut model.shipments).into_iter().zip(0..) {
        new_indices.push(kept.len() as i32);
        let is_required = !shipment.shipment_type.is_empty() && !model.shipment_type_requirements.is_empty();
        if !named.contains(&index) && !is_required && random.chance(share) {
            held.push(pb::Shipment::clone(&shipment))
        } else {
            kept.push(shipment)
        }
    }
    for rule in &mut model.precedence_rules {
        for index in [&mut rule.first_index, &mut rule.second_index].into_iter().flatten() {
            *index = new_indices.get(*index as usize).copied().unwrap_or(*index);
        }
    }
    model.shipments = kept;
    held
}

/// A place as a driver's phone would report it.
fn reported(site: Site) -> Option<Site> {
    let tags = site.tags.iter().take(usize::from(site.point().is_none())).cloned().collect();
    Some(Site { latitude: site.latitude, longitude: site.longitude, tags, ..Site::default() })
        .filter(|own| !own.is_nowhere())
}
