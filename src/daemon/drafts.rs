//! Plans for later dates. One is made when it is first asked for, and searched until the book changes for its date.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use jiff::civil::Date;
use tokio::sync::watch;

use super::searcher::lower_priority;
use super::{Published, Setup};
use crate::api::pb;
use crate::day::{Accepted, Body, Book, Context, Day};
use crate::engine::{Effort, Search};
use crate::planner::{Occasion, Planner};
use crate::roads::Feed;

const MOST_DRAFTS: usize = 7;
const WAIT_FOR_ROADS: Duration = Duration::from_secs(20);
/// Above that of today's search, so that a draft yields to it.
const NICENESS: i32 = 19;

/// The best plan so far, and whether its search is over.
pub type Draft = watch::Receiver<(Arc<Published>, bool)>;

/// By date: the logged form of the event that would start it, and its draft. They are in memory only.
#[derive(Clone, Default)]
pub struct Drafts(Arc<Mutex<BTreeMap<Date, (String, Draft)>>>);

impl Drafts {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<Date, (String, Draft)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn current(&self, date: Date, entry: &str) -> Option<Draft> {
        self.lock().get(&date).filter(|(known, _)| known == entry).map(|(_, draft)| draft.clone())
    }

    pub fn draft(&self, date: Date, book: &Book, setup: &Arc<Setup>) -> Result<Draft, String> {
        let (day, entry) = booked_day(date, book, setup)?;
        if let Some(draft) = self.current(date, &entry) {
            return Ok(draft);
        }
        let coverage = day.coverage(&setup.config.day);
        let supply = Feed::new(setup.source.clone(), None, || ()).supply_within(&coverage, WAIT_FOR_ROADS);
        let empty = Published::new(Default::default(), Arc::new(day), supply.travel.clone(), Some(supply));
        let plan = planner(&empty, setup).repair(None, Occasion::default()).map_err(|cause| cause.to_string())?;
        let first = Arc::new(empty.with_plan(plan));
        let (sender, draft) = watch::channel((Arc::clone(&first), false));
        let mut drafts = self.lock();
        if drafts.len() >= MOST_DRAFTS && !drafts.contains_key(&date) {
            drafts.pop_last();
        }
        drafts.insert(date, (entry, draft.clone()));
        let setup = Arc::clone(setup);
        thread::spawn(move || {
            lower_priority(NICENESS);
            let (began, allowed_s) = (Instant::now(), setup.config.search.first_plan.as_secs_f64().max(1e-3));
            let time_used = || if sender.is_closed() { 1.0 } else { began.elapsed().as_secs_f64() / allowed_s };
            let search = Search { effort: Effort::AllTheTime, seed: 0, threads: 1, time_used: &time_used };
            let better = planner(&first, &setup).improve(&first.plan, None, true, search);
            let better = better.inspect_err(|cause| tracing::error!("the search for {date} failed: {cause}"));
            let best = better.ok().flatten().map_or(Arc::clone(&first), |plan| Arc::new(first.with_plan(plan)));
            sender.send_replace((best, true));
        });
        Ok(draft)
    }

    /// Gives the event that starts a date the routes of its draft, if that is finished and the book is as it was.
    pub(super) fn hand_over(&self, date: Date, book: &Book, setup: &Setup, body: &mut Body) {
        let is_known = self.lock().contains_key(&date);
        let entry = is_known.then(|| booked_day(date, book, setup).ok()).flatten().map(|(_, entry)| entry);
        let finished = entry.and_then(|entry| self.current(date, &entry)).filter(|draft| draft.borrow().1);
        self.lock().retain(|&own, _| own > date);
        let (Some(draft), Body::DayStarted { request, .. }) = (finished, body) else { return };
        let visit = |own: &pb::shipment_route::Visit| pb::shipment_route::Visit {
            shipment_label: own.shipment_label.clone(),
            is_pickup: own.is_pickup,
            visit_request_index: own.visit_request_index,
            ..Default::default()
        };
        for part in draft.borrow().0.plan.parts().filter(|part| !part.route.visits.is_empty()) {
            let (vehicle_label, visits) = (part.vehicle.label.clone(), part.route.visits.iter().map(visit).collect());
            request
                .injected_first_solution_routes
                .push(pb::ShipmentRoute { vehicle_label, visits, ..Default::default() }.into());
            request.interpret_injected_solutions_using_labels = true;
        }
    }
}

/// The day as it would start with only what is booked for it, and that event.
fn booked_day(date: Date, book: &Book, setup: &Setup) -> Result<(Day, String), String> {
    let mut day = Day::default();
    let context = Context { wall_s: None, ..setup.context(&day, None) };
    let (mut event, _) = book.opening(date, context.calendar).ok_or_else(|| format!("{date} has no fleet"))?;
    if let Body::DayStarted { carry_over, .. } = &mut event.body {
        *carry_over = Some(false);
    }
    match day.accept(event, None, context, &mut book.clone()).map_err(|rejection| rejection.to_string())? {
        Accepted::Applied { entry, .. } => Ok((day, entry)),
        Accepted::Duplicate => Err(format!("{date} has started")),
    }
}

/// Now is the start of the draft's day, whatever the system clock says.
fn planner<'a>(draft: &'a Published, setup: &'a Setup) -> Planner<'a> {
    let planner = draft.planner(setup);
    Planner { context: Context { wall_s: None, ..planner.context }, ..planner }
}
