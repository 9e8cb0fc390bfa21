//! Plans for later dates. One is made when it is asked for, and searched until the book changes for its date. Its
//! routes are kept in the book, where the next draft, a lock and the day itself find them.

use std::collections::BTreeMap;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use jiff::civil::Date;
use tokio::sync::watch;

use super::searcher::lower_priority;
use super::{Daemon, Message, Published, Setup};
use crate::day::{Accepted, Assignment, Body, Book, Booking, Context, DRAFT_ROUTES, Day, List, Term};
use crate::engine::{Effort, Search};
use crate::planner::{Occasion, Planner};
use crate::roads::Feed;
use crate::store::{self, Commit};

const MOST_DRAFTS: usize = 7;
const WAIT_FOR_ROADS: Duration = Duration::from_secs(20);
/// Above that of today's search, so that a draft yields to it.
const NICENESS: i32 = 19;

/// The best plan so far, and whether its search is over.
pub type Draft = watch::Receiver<(Arc<Published>, bool)>;

/// A draft's routes, for the loop to put into the book.
pub(super) type Routes = (Date, Box<Booking>);

#[derive(Clone)]
pub struct Drafts {
    /// By date: the bookings that it was made from, and its draft.
    known: Arc<Mutex<BTreeMap<Date, Known>>>,
    messages: SyncSender<Message>,
}

type Known = (Vec<Booking>, Draft);

impl Drafts {
    pub(super) fn new(messages: SyncSender<Message>) -> Self {
        Self { known: Arc::default(), messages }
    }

    pub fn draft(&self, date: Date, book: &Book, setup: &Arc<Setup>) -> Result<Draft, String> {
        let booked = [List::Orders, List::Fleet].into_iter().flat_map(|list| book.on(list, date, setup.calendar()));
        let sources = booked
            .chain(book.page(List::Orders, Term::NextDay))
            .chain(book.page(List::Drafts, Term::Date(date)).filter(|(label, _)| label != DRAFT_ROUTES))
            .chain(book.page(List::Addresses, Term::NextDay));
        let sources: Vec<_> = sources.map(|(_, booking)| booking).collect();
        // Held throughout, so that two readers do not make two drafts.
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, draft)) = known.get(&date).filter(|(own, _)| *own == sources) {
            return Ok(draft.clone());
        }
        let day = booked_day(date, book, setup)?;
        let (orders, is_free) = (day.orders.len() as u64, day.opening.routes.iter().all(Vec::is_empty));
        let earlier = book.get(List::Drafts, Term::Date(date), DRAFT_ROUTES).filter(|_| !is_free);
        let searched_orders = earlier.map(|own| own.searched_orders);
        let coverage = day.coverage(&setup.config.day);
        let supply = Feed::new(setup.source.clone(), None, || ()).supply_within(&coverage, WAIT_FOR_ROADS);
        let empty = Published::new(Default::default(), Arc::new(day), supply.travel.clone(), Some(supply));
        let plan = planner(&empty, setup).repair(None, Occasion::default()).map_err(|cause| cause.to_string())?;
        let first = Arc::new(empty.with_plan(plan));
        self.keep(date, &first, searched_orders.unwrap_or(0));
        let (sender, draft) = watch::channel((Arc::clone(&first), false));
        if known.len() >= MOST_DRAFTS && !known.contains_key(&date) {
            known.pop_first();
        }
        known.insert(date, (sources, draft.clone()));
        let (drafts, setup) = (self.clone(), Arc::clone(setup));
        thread::spawn(move || {
            lower_priority(NICENESS);
            let time = if is_free { setup.config.search.first_plan } else { setup.config.search.improve };
            let (began, allowed_s) = (Instant::now(), time.as_secs_f64().max(1e-3));
            let time_used = || if sender.is_closed() { 1.0 } else { began.elapsed().as_secs_f64() / allowed_s };
            let search = Search { effort: Effort::AllTheTime, seed: 0, threads: 1, time_used: &time_used };
            let better = planner(&first, &setup).improve(&first.plan, None, is_free, search);
            let better = better.inspect_err(|cause| tracing::error!("the search for {date} failed: {cause}"));
            let best = better.ok().flatten().map_or(Arc::clone(&first), |plan| Arc::new(first.with_plan(plan)));
            let known = drafts.known.lock().unwrap_or_else(PoisonError::into_inner);
            if known.get(&date).is_some_and(|(_, own)| own.same_channel(&sender.subscribe())) {
                drafts.keep(date, &best, searched_orders.unwrap_or(orders));
            }
            sender.send_replace((best, true));
        });
        Ok(draft)
    }

    /// Before a draft is shown, so that the loop has it ahead of any lock that answers it.
    fn keep(&self, date: Date, Published { day, plan, .. }: &Published, searched_orders: u64) {
        let routes = plan.parts().enumerate().map(|(id, part)| Assignment::draft(day, id, part.open_visits()));
        let booking = Booking { assignments: routes.collect(), searched_orders, ..Booking::default() };
        // A loop that has ended keeps nothing more.
        let _ = self.messages.send(Message::Draft((date, booking.into())));
    }
}

impl Daemon {
    pub(super) fn keep_drafts(&mut self, drafts: Vec<Routes>) -> store::Result<()> {
        let (mut book, today) = (Book::default(), self.day.hours(self.setup.calendar()).map(|hours| hours.date));
        let later = drafts.into_iter().filter(|(date, _)| Some(*date) > today);
        book.edit(later.map(|(date, own)| (List::Drafts, Term::Date(date), DRAFT_ROUTES.into(), Some(*own))).collect());
        if book.changes.is_empty() {
            Ok(())
        } else {
            self.commit(Commit { book: book.changes, ..Commit::default() }, None)
        }
    }
}

/// The day as it would start with only what is booked for it.
fn booked_day(date: Date, book: &Book, setup: &Setup) -> Result<Day, String> {
    let mut day = Day::default();
    let context = Context { wall_s: None, ..setup.context(&day, None) };
    let (mut event, _) = book.opening(date, context.calendar).ok_or_else(|| format!("{date} has no fleet"))?;
    if let Body::DayStarted { carry_over, .. } = &mut event.body {
        *carry_over = Some(false);
    }
    match day.accept(event, None, context, &mut book.clone()).map_err(|rejection| rejection.to_string())? {
        Accepted::Applied { .. } => Ok(day),
        Accepted::Duplicate { .. } => Err(format!("{date} has started")),
    }
}

/// Now is the start of the draft's day, whatever the system clock says.
fn planner<'a>(draft: &'a Published, setup: &'a Setup) -> Planner<'a> {
    let (planner, learned) = (draft.planner(setup), setup.history.learned(setup.config.learn, 1.0));
    Planner { context: Context { wall_s: None, ..planner.context }, learned, ..planner }
}
