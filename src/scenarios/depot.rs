//! What the daemon does with a day, without the daemon.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::api::validate::validate_as;
use crate::day::{Accepted, Book, Context, Day, Departures, Event, Rejection, Settings};
use crate::engine::{Effort, Search};
use crate::history::{self, DayRecord, History};
use crate::planner::READING;
use crate::planner::{Check, Occasion, Plan, Planner};
use crate::travel::{Factors, StraightLines, Traffic, Travel};

#[derive(Clone, Default)]
pub struct Depot {
    pub day: Day,
    pub plan: Plan,
    pub book: Book,
    pub settings: Settings,
    pub departures: Departures,
    pub wall_s: Option<i64>,
    pub traffic: Option<Factors>,
    pub history: Arc<History>,
    pub learn: history::Settings,
    /// In place of the checker.
    pub check: Option<Check>,
    pub log: Vec<String>,
    pub notes: Vec<String>,
}

impl Depot {
    pub fn context(&self) -> Context<'_> {
        Context {
            settings: &self.settings,
            departures: self.departures,
            calendar: Default::default(),
            wall_s: self.wall_s,
            travel: self.day.travel(),
            traffic: self.traffic.as_ref().map(|factors| Traffic { factors, zone: None }),
        }
    }

    pub fn with_planner<T>(&self, act: impl FnOnce(Planner) -> T) -> T {
        let travel = self.day.travel().cloned().unwrap_or(Travel::Straight(StraightLines::default()));
        act(Planner {
            day: &self.day,
            travel: &travel,
            context: self.context(),
            learned: self.history.learned(self.learn, 1.0),
            check: self.check.unwrap_or(crate::check::check),
            on_progress: &|| (),
        })
    }

    /// Whether the event was news. The plan stays as it is.
    pub fn accept(&mut self, event: Event) -> Result<bool, Rejection> {
        let (before, settings) = (self.day.clone(), self.settings.clone());
        let Context { departures, wall_s, .. } = self.context();
        let context = Context {
            settings: &settings,
            departures,
            calendar: Default::default(),
            wall_s,
            travel: before.travel(),
            traffic: None,
        };
        let accepted = self.day.accept(event, Some(&self.plan), context, &mut self.book);
        if let Ok(Accepted::Applied { entry, notes, .. }) = accepted {
            self.log.push(entry);
            self.notes = notes;
            return Ok(true);
        }
        assert!(is_same_day(&self.day, &before), "an event that was not applied has changed the day");
        accepted.map(|_| false)
    }

    pub fn repaired(&self) -> Plan {
        let plan = self
            .with_planner(|planner| planner.repair(Some(&self.plan), Occasion::default()))
            .unwrap_or_else(|why| panic!("no plan: {why}"));
        self.verified(plan)
    }

    pub fn repair(&mut self) {
        self.plan = self.repaired();
    }

    pub fn improved(&self, iterations: u64) -> Option<Plan> {
        let search =
            Search { effort: Effort::Iterations(iterations), seed: self.plan.version, threads: 1, time_used: &|| 0.0 };
        let is_renewing = self.plan.renewal.event == self.day.last_event;
        let better = self.with_planner(|planner| planner.improve(&self.plan, None, is_renewing, search));
        better.unwrap_or_else(|why| panic!("no improvement: {why}")).map(|plan| self.verified(plan))
    }

    pub fn improve(&mut self, iterations: u64) {
        self.plan = self.improved(iterations).unwrap_or_else(|| self.plan.clone());
    }

    /// No plan may need the last resort, and its request is one that `replan solve --history` takes.
    fn verified(&self, plan: Plan) -> Plan {
        assert!(self.check.is_some() || plan.problem().is_none(), "{:?}", plan.problem());
        let mut request = plan.request();
        self.day.travel().inspect(|travel| travel.restore_to(&mut request));
        let errors = validate_as(&request, READING).errors;
        assert_eq!(errors.iter().map(crate::api::fault::describe).collect::<Vec<_>>(), [""; 0]);
        plan
    }

    pub fn record(&self) -> DayRecord {
        DayRecord::of(&self.day, self.day.travel(), self.context(), "").unwrap()
    }

    /// A new depot that has had this one's day so many times.
    pub fn after_days(&self, count: u64, learn: history::Settings) -> Self {
        let history = History::new((1..=count).map(|event| (event, self.record().into())).collect(), String::new());
        Self { history: history.into(), learn, settings: self.settings.clone(), ..Self::default() }
    }

    pub fn replayed(&self) -> Day {
        let mut day = Day::default();
        self.log.iter().zip(1..).for_each(|(entry, number)| day.replay(number, entry).unwrap());
        day
    }
}

pub fn is_same_day(a: &Day, b: &Day) -> bool {
    (a.last_event, a.clock_s, &a.model, &a.orders, &a.vehicles)
        == (b.last_event, b.clock_s, &b.model, &b.orders, &b.vehicles)
}

/// What has been ordered and what has happened, by label, and with no event's number.
pub fn facts(day: &Day) -> BTreeMap<String, String> {
    let label = |id: usize| day.vehicle_label(id);
    let orders = day.orders.iter().filter(|order| !order.is_retracted).map(|order| {
        let reports =
            order.reports.iter().map(|own| (label(own.vehicle), own.kind, own.outcome, own.start_s, own.end_s));
        let calls = order.depot_calls.iter().flatten().map(|call| (label(call.vehicle), call.time_s));
        let vehicles = [order.loaded_on, order.pinned_to].map(|id| id.map(label));
        let state = (
            &order.shipment,
            order.is_cancelled,
            order.promised_s,
            vehicles,
            Vec::from_iter(reports),
            Vec::from_iter(calls),
        );
        (order.label().to_owned(), format!("{state:?}"))
    });
    let vehicles = day.vehicle_ids().map(|id| {
        let own = &day.vehicles[id];
        let locked = Vec::from_iter(own.lock.stops.iter().map(|&(order, kind)| (day.orders[order].label(), kind)));
        let delay = own.delay.map(|delay| (delay.reported_s, delay.length_s));
        let state = (&day.model.vehicles[id], own.departure, &own.position, &own.breaks, &own.halt, delay, locked);
        (label(id).to_owned(), format!("{state:?}"))
    });
    orders.chain(vehicles).collect()
}
