//! Seeded days on the whole model, with every rule checked after every event.
//!
//! `REPLAN_DAYS=1000` runs more of them, `REPLAN_SEED=7` starts from that one, and `REPLAN_PLANS=DIR` keeps every
//! twentieth plan for an outside judge, or all of a single day. `REPLAN_REQUESTS=a.json:b.json` plays those in turn instead of generated ones.

use std::panic::{AssertUnwindSafe, catch_unwind};

use jiff::SignedDuration;

use super::depot::{Depot, facts, is_same_day};
use super::random_day;
use super::rules::{Ledger, Seen, all_seen, served};
use super::street::clock;
use crate::api::{json, pb};
use crate::check;
use crate::day::{Body, Departures, Event, EventName, Journey, Leave, PublishedPlan, Settings, Task, VisitKind};
use crate::history::{self, DayRecord, History, Step};
use crate::planner::Plan;
use crate::planner::{Change, READING, REPAIR};
use crate::search::Random;
use crate::simulation::{Mix, Simulator};
use crate::travel::Place;

const ROUGH: Mix = Mix {
    new_orders: 0.3,
    cancellations: 0.1,
    changes: 0.1,
    failures: 0.08,
    detours: 0.08,
    delays: 0.1,
    pace: 0.6,
    breakdowns: 0.3,
    interventions: 0.6,
    outages: 0.08,
};

/// Days with rare turns: held stops slide out of the committed time, a precedence rule delays another route, a held
/// pickup yields while its delivery is due, a held order needs a type, a rule moves a break, a lock runs out, and an
/// overloaded route ends with an unloading.
const RARE_SEEDS: [u64; 7] = [57, 124, 180, 391, 686, 1671, 2182];
/// The same, with the settings that other days get: a promised window closes while its van is delayed.
const RARE_SEEDS_WITH_EXTRAS: [u64; 1] = [364];
/// The same, with traffic, waiting and learning too: loading and unloading alternate in one call, a promised order has
/// lost its place, a promised window is over, breaks move drives out of a rush hour, a break is overdue, a start is
/// reported after another van's completion, a route has a trip more than its limit, a rush hour breaks a limit on driving,
/// and a void start counts after all.
const RARE_SEEDS_WITH_ALL: [u64; 13] = [161, 164, 542, 351, 537, 828, 1133, 919, 1150, 1297, 1323, 1862, 626];
/// The same, where a route is easily changed without news or an order lost: a lock names a failed visit, a call at a
/// route's end, or goods that come on board later; precedence rules meet breaks, form a circle or give way; stops yield beyond a
/// shift's end; a promised window closes; a start or a halt is sent again; a pickup fails and is made in one second; a rush
/// hour meets a duration limit; a repaired vehicle's presumed load turns up on another; and a stop could yield to a new order
/// at the cost of a promise.
const RARE_SEEDS_FOR_CALM: [u64; 23] = [
    2685, 2908, 3077, 3037, 3301, 13644, 3653, 15569, 17021, 12071, 3249, 13306, 9925, 18706, 6078, 13993, 9158, 7328,
    10508, 1780, 14641, 5557, 1637,
];

pub fn number(variable: &str, default: u64) -> u64 {
    std::env::var(variable).map_or(default, |text| text.parse().unwrap())
}

/// The files that `REPLAN_REQUESTS` lists.
pub fn given_requests() -> Vec<pb::OptimizeToursRequest> {
    let files = std::env::var_os("REPLAN_REQUESTS").map_or(Vec::new(), |paths| std::env::split_paths(&paths).collect());
    files.iter().map(|path| json::read(&std::fs::read_to_string(path).unwrap()).unwrap()).collect()
}

#[test]
fn every_rule_holds_after_every_event() {
    let first = number("REPLAN_SEED", 0);
    let (mut failed, given) = (Vec::new(), given_requests());
    let rare =
        RARE_SEEDS.into_iter().chain(RARE_SEEDS_WITH_EXTRAS).chain(RARE_SEEDS_WITH_ALL).chain(RARE_SEEDS_FOR_CALM);
    let rare = rare.filter(|_| std::env::var_os("REPLAN_DAYS").is_none());
    for seed in (first..first + number("REPLAN_DAYS", 25)).chain(rare) {
        let request =
            given.get(seed as usize % given.len().max(1)).cloned().unwrap_or_else(|| random_day::request(seed));
        let mut run = Run::new(seed);
        if catch_unwind(AssertUnwindSafe(|| run.play(request))).is_err() {
            eprintln!(
                "REPLAN_SEED={seed} fails after {}",
                run.depot.log.last().map_or("", |entry| &entry[..entry.len().min(400)])
            );
            if std::env::var_os("REPLAN_SEED").is_some() {
                [&run.before, &run.depot.plan].into_iter().for_each(show);
            }
            failed.push(seed);
        }
    }
    assert_eq!(failed, [0_u64; 0], "seeds that fail");
}

fn show(plan: &Plan) {
    eprintln!(
        "plan {} at {}, late: {}",
        plan.version,
        clock(plan.time_s),
        serde_json::json!(plan.late().collect::<Vec<_>>())
    );
    for (stops, part) in all_seen(plan).iter().zip(plan.parts()) {
        let word = |stop: &Seen| {
            format!(
                "{}{}{} {}",
                if stop.is_frozen { "=" } else { "" },
                if stop.kind == VisitKind::Pickup { "+" } else { "" },
                stop.label,
                clock(stop.start_s)
            )
        };
        let breaks: Vec<_> = part
            .route
            .breaks
            .iter()
            .filter_map(|own| Some((clock(own.start_time?.seconds), own.duration?.seconds)))
            .collect();
        eprintln!(
            "  {} of {}, {} held: {} {breaks:?}",
            part.vehicle.label,
            clock(part.note.time_s),
            part.note.held,
            stops.iter().map(word).collect::<Vec<_>>().join(", ")
        );
    }
}

/// An open order that is neither on a route nor listed as unplanned, or one that is either and is not open.
fn misplaced_order(Depot { day, plan, .. }: &Depot) -> Option<&str> {
    let visits = (0..day.vehicles.len()).flat_map(|id| plan.open_visits(id));
    let planned: Vec<_> = visits.filter(|own| !own.is_unloading).map(|own| own.order).collect();
    let (_, order) = day.orders.iter().enumerate().find(|&(index, order)| {
        (Journey::of(day, order).task != Task::Nothing) != (planned.contains(&index) || plan.is_unplanned(index))
    })?;
    Some(order.label())
}

struct Run {
    /// The plan before the published one.
    before: Plan,
    depot: Depot,
    ledger: Ledger,
    random: Random,
    /// Chooses the events to retract.
    slips: Random,
    seed: u64,
    /// Some new orders are too large for any vehicle, and may be split.
    splits: bool,
}

impl Run {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(!seed);
        let settings = Settings {
            commit_stops: [1, 1, 2, 3][random.below(4)],
            commit_time: SignedDuration::from_mins(20 * random.below(2) as i64),
            loading_time: SignedDuration::from_mins(10 * random.below(2) as i64),
            ..Settings::default()
        };
        let mut extras = Random::new(seed ^ 0x7219);
        let mut maybe = |share: f64| !RARE_SEEDS.contains(&seed) && extras.chance(share);
        let settings = Settings {
            stop_time: SignedDuration::from_mins(if maybe(0.3) { 4 } else { 0 }),
            max_trips: maybe(0.3).then(|| (1 + u16::from(maybe(0.7))).try_into().unwrap()),
            balance: if maybe(0.25) { 0.5 } else { 0.0 },
            promise: maybe(0.3).then_some(SignedDuration::from_mins(20)),
            ..settings
        };
        let is_rare = RARE_SEEDS.contains(&seed) || RARE_SEEDS_WITH_EXTRAS.contains(&seed);
        let mut rush = Random::new(seed ^ 0x2a5);
        let traffic = (!is_rare && rush.chance(0.3)).then(|| [[0; 24].map(|_| [1.0, 1.0, 1.4, 2.5][rush.below(4)]); 7]);
        let departures = [Departures::Planned, Departures::Reported][random.below(2)];
        let mut taught = Random::new(seed ^ 0x1ea2);
        let leave = if !is_rare && taught.chance(0.25) { Leave::Latest } else { Leave::Earliest };
        let learn = history::Settings {
            pace: !is_rare && taught.chance(0.2),
            service: !is_rare && taught.chance(0.2),
            orders: false,
        };
        let step =
            |drive_s: i32| Step { stated_drive_s: drive_s, visits: 1, real_s: drive_s * 5 / 4 + 90, ..Step::default() };
        let record = DayRecord {
            doors: vec![String::new()],
            steps: (1..99).map(|own| step(20 * own)).collect(),
            ..DayRecord::default()
        };
        let history = History::new([(1, record.into())].into(), String::new()).into();
        Self {
            before: Plan::default(),
            depot: Depot {
                settings: Settings { leave, ..settings },
                departures,
                traffic,
                history,
                learn,
                ..Depot::default()
            },
            ledger: Ledger::default(),
            random,
            slips: Random::new(seed ^ 0x5119),
            seed,
            splits: maybe(0.4),
        }
    }

    fn play(&mut self, mut request: pb::OptimizeToursRequest) {
        let has_precedences = request.model.iter().any(|model| !model.precedence_rules.is_empty());
        request.consider_road_traffic = self.depot.traffic.is_some() && !has_precedences;
        let (mut simulator, started) = Simulator::new(request, ROUGH, self.seed);
        self.take(started);
        assert!(self.depot.day.is_started());
        while let Some(events) = simulator.next(&self.depot.plan.response()) {
            events.into_iter().for_each(|event| self.take(event));
            assert!(self.depot.log.len() < 200 + 20 * self.depot.day.orders.len(), "the day does not end");
        }
        assert!(is_same_day(&self.depot.replayed(), &self.depot.day), "the log replays into another day");
        let mut copy = Depot::default();
        for entry in &self.depot.log {
            let event = crate::day::read(entry, None).events.remove(0).unwrap();
            assert_eq!(copy.accept(event), Ok(true), "the exported log is not taken: {entry}");
        }
        assert!(is_same_day(&copy.day, &self.depot.day), "the exported log makes another day");
    }

    /// On a copy of the day: the latest event is taken back, or an earlier one. The facts are then those of a day that
    /// was sent the log without it, and there is a plan.
    fn retract(&mut self) {
        let (mut depot, count) = (self.depot.clone(), self.depot.log.len());
        let number = if self.slips.chance(0.5) { count } else { 2 + self.slips.below(count - 1) };
        let retraction = Event::new(Body::EventRetracted(EventName::Number(number as u64)));
        let read = |entry: &String| crate::day::read(entry, None).events.remove(0).unwrap();
        let (mut without, mut is_needed) = (Depot::default(), false);
        let Event { resolved: Some(left_out), body, .. } = read(&depot.log[number - 1]) else { unreachable!() };
        for (entry, _) in depot.log.iter().zip(1..).filter(|own| own.1 != number) {
            is_needed |= without.accept(read(entry)).is_err();
        }
        if let Err(rejection) = depot.accept(retraction) {
            let names_a_vehicle = matches!(body, Body::VehicleAdded(_));
            return assert!(is_needed || names_a_vehicle, "event {number} cannot be retracted: {rejection}");
        }
        // What the plan or the clock had brought about is logged with the next event, so it is missing from `without`.
        let is_plain = left_out.departures.is_empty() && left_out.depot.is_none();
        let has_left_since = read(depot.log.last().unwrap()).resolved.is_some_and(|own| !own.departures.is_empty());
        if is_plain && !is_needed && !has_left_since {
            assert_eq!(facts(&depot.day), facts(&without.day), "event {number} has left a trace");
        }
        assert!(is_same_day(&depot.replayed(), &depot.day), "a retraction replays into another day");
        let before = depot.plan.clone();
        depot.repair();
        let plan = &depot.plan;
        if let Some(label) = misplaced_order(&depot) {
            [&before, plan].into_iter().for_each(show);
            panic!("rule 8: {label} after retracting event {number}: {}", depot.log[number - 1]);
        }
        let violations =
            depot.with_planner(|planner| check::check(&plan.request(), planner.travel, READING, &plan.response()));
        assert_eq!(violations, [], "after retracting event {number}");
    }

    fn take(&mut self, mut event: Event) {
        if let Body::ShipmentAdded(terms) = &mut event.body
            && self.splits
            && terms.shipment.load_demands.get("kg").is_some_and(|load| load.amount == 4)
        {
            (terms.shipment.load_demands.or_default("kg").amount, terms.details.split) = (40, true);
        }
        let is_order = matches!(event.body, Body::ShipmentAdded(_));
        let without = is_order.then(|| Depot { wall_s: event.time_s, ..self.depot.clone() }.repaired());
        match self.depot.accept(event.clone()) {
            Ok(true) => {}
            Ok(false) => return,
            Err(rejection) => {
                let is_fact = matches!(event.body, Body::Visit(_) | Body::DayStarted { .. } | Body::ShipmentAdded(_));
                return assert!(
                    !is_fact,
                    "{} is rejected: {rejection}",
                    event.to_json().chars().take(300).collect::<String>()
                );
            }
        }
        let logged = crate::day::read(self.depot.log.last().unwrap(), None).events.remove(0).unwrap();
        // What goes to the book is for another day, and only moves this one's clock.
        if logged.resolved.as_ref().is_some_and(|own| own.is_booked) {
            event.body = Body::Tick;
        }
        // A void start counts after all if its completion comes next, and the log then has it there.
        if let (Body::Visit(sent), Body::Visit(logged)) = (&mut event.body, &logged.body) {
            sent.start_s = sent.start_s.or(logged.start_s);
        }
        self.ledger.record(&event, &self.depot.plan, self.depot.departures, self.depot.day.clock_s);
        self.ledger.record_answer(&self.depot.day, &logged);
        let had_a_place = served(&self.depot.plan);
        self.publish(self.depot.repaired());
        if let Some(without) = without {
            let lost: Vec<_> = (&(&had_a_place & &served(&without)) - &served(&self.depot.plan)).into_iter().collect();
            assert_eq!(lost, [""; 0], "rule 6: pushed out by a new order");
            let broken_s =
                |plan: &Plan| plan.late().filter(|late| late.rule == "promise").map(|late| late.seconds).sum::<i64>();
            if std::env::var_os("REPLAN_SEED").is_some() && broken_s(&self.depot.plan) > broken_s(&without) {
                show(&without);
            }
            let is_same_work = served(&without).is_superset(&(&served(&self.depot.plan) & &had_a_place));
            assert!(!is_same_work || broken_s(&self.depot.plan) <= broken_s(&without), "a new order breaks a promise");
        }
        if self.depot.log.len() == 1 || self.random.chance(0.2) {
            let (is_first, before) = (self.depot.log.len() == 1, served(&self.depot.plan));
            self.depot.improved(60).into_iter().for_each(|plan| self.publish(plan));
            assert!(is_first || before.len() <= served(&self.depot.plan).len(), "rule 6: the search serves fewer");
        }
        self.nothing_changes_without_news();
        if self.depot.log.len() > 1 && self.slips.chance(0.08) {
            self.retract();
        }
    }

    /// Neither a repair nor a search that builds every route again, and tries no change, may move or drop anything.
    fn nothing_changes_without_news(&self) {
        let (plan, again) = (&self.depot.plan, self.depot.repaired());
        assert!(!again.is_news_after(plan), "rule 7: a new version without news: {:?}", again.changes);
        let rebuilt = self.depot.with_planner(|planner| planner.search(plan, None, REPAIR)).unwrap();
        let moved =
            rebuilt.changes.iter().filter(|change| ["moved", "displaced", "reordered"].contains(&&*change.kind));
        if std::env::var_os("REPLAN_SEED").is_some() && moved.clone().next().is_some() {
            show(&rebuilt);
        }
        assert_eq!(moved.collect::<Vec<_>>(), Vec::<&Change>::new(), "rule 7: changes without news");
    }

    fn publish(&mut self, plan: Plan) {
        let violations =
            self.depot.with_planner(|planner| check::check(&plan.request(), planner.travel, READING, &plan.response()));
        assert_eq!(violations, [], "rule 8");
        self.before = std::mem::replace(&mut self.depot.plan, plan);
        self.keep();
        self.ledger.check(&self.before, &self.depot.plan);
        assert_eq!(misplaced_order(&self.depot), None, "rule 8");
        self.drives_follow_the_traffic();
        let (day, plan) = (&self.depot.day, &self.depot.plan);
        let routes = crate::views::routes(day, plan);
        assert_eq!(routes.len(), day.vehicles.len());
        let most = self.depot.settings.max_trips.map_or(usize::MAX, |most| most.get().into());
        let mut waiting = routes.iter().filter(|route| route.state == "at_start" && route.lock.is_none());
        assert!(waiting.all(|route| route.stops.iter().all(|stop| stop.trip <= most)), "too many trips");
        for unplanned in crate::views::unplanned(day, plan).iter().take(usize::from(self.random.chance(0.1))) {
            let view =
                self.depot.with_planner(|planner| crate::views::shipment(planner, plan, &unplanned.shipment)).unwrap();
            assert_eq!((view.state, view.reasons.len()), (unplanned.state, day.vehicles.len()));
        }
    }

    /// The checker believes a drive under traffic, so here each is driven again, second by second.
    fn drives_follow_the_traffic(&self) {
        let Some(factors) = self.depot.traffic.filter(|_| self.depot.day.opening.has_traffic) else { return };
        let travel = self.depot.day.travel().unwrap();
        for part in self.depot.plan.parts().filter(|part| part.note.last_event == self.depot.day.last_event) {
            let visits: Vec<_> = part.visits().map(|(visit, entry)| entry.asked(visit)).collect();
            for (leg, [from, to]) in
                part.route.transitions.iter().skip(1).zip(visits.array_windows()).skip(part.note.facts as usize)
            {
                let (mut left_s, start_s) = (
                    f64::from(travel.leg(&part.vehicle, Place::departure(from), Place::arrival(to)).seconds),
                    leg.start_time.unwrap().seconds,
                );
                let on_the_road = (start_s..).take_while(|now_s| {
                    let is_driving = left_s > 0.01;
                    left_s -= 1.0 / factors[0][(now_s / 3600 % 24) as usize];
                    is_driving
                });
                assert_eq!(
                    on_the_road.count() as i64,
                    leg.travel_duration.unwrap().seconds,
                    "the drive at {}",
                    clock(start_s)
                );
            }
        }
    }

    fn keep(&self) {
        let (seed, version) = (self.seed, self.depot.plan.version);
        let Some(folder) = std::env::var_os("REPLAN_PLANS")
            .filter(|_| version % 20 == 0 || number("REPLAN_DAYS", 0) == 1)
            .map(std::path::PathBuf::from)
        else {
            return;
        };
        let mut request = self.depot.plan.request();
        self.depot.day.travel().inspect(|travel| travel.restore_to(&mut request));
        let files =
            [("request.json", json::write(&request)), ("response.json", json::write(&self.depot.plan.response()))];
        for (name, text) in files {
            std::fs::write(folder.join(format!("{seed}-{version}.{name}")), text).unwrap();
        }
    }
}
