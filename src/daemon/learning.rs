//! Keeps what each day teaches, and follows today's pace.

use std::sync::Arc;

use prost::Message;

use super::{Daemon, Setup};
use crate::day::Day;
use crate::history::{DayRecord, History, Records};
use crate::store::{self, Commit, Error};
use crate::travel::Travel;

/// A new pace makes every route stale, so it is looked at this seldom, and taken only if it differs this much.
const PACE_EVERY_S: i64 = 600;
const LEAST_PACE_CHANGE: f64 = 0.05;

impl Daemon {
    pub(super) fn load_history(&mut self) -> store::Result<()> {
        let decode = |(event, bytes): (u64, Vec<u8>)| match DayRecord::decode(&*bytes) {
            Ok(record) => Ok((event, Arc::new(record))),
            Err(error) => Err(Error::Damaged(format!("the record of the day from event {event}: {error}"))),
        };
        let records = self.store.history()?.into_iter().map(decode).collect::<store::Result<_>>()?;
        self.set_history(records);
        Ok(())
    }

    pub(super) fn set_history(&mut self, records: Records) {
        let setup = Arc::make_mut(&mut self.setup);
        setup.history = Arc::new(History::new(records, setup.source.name_of_legs()));
    }

    /// Adds the day that is ending to the history, and says so in `news`.
    pub(super) fn learn_from_day(&mut self, news: &mut Commit) {
        let (day, history) = (&self.day, Arc::clone(&self.setup.history));
        let published =
            self.published.as_deref().filter(|own| own.day.last_event == day.last_event && !own.is_estimated());
        let context = self.setup.context(day, published);
        let Some(record) = DayRecord::of(day, context.travel, context, &history.legs) else { return };
        news.history.insert(day.first_event, Some(record.encode_to_vec()));
        self.set_history(history.records.clone().into_iter().chain([(day.first_event, record.into())]).collect());
        let expired = history.records.keys().filter(|event| !self.setup.history.records.contains_key(event));
        news.history.extend(expired.map(|&event| (event, None)));
    }

    pub(super) fn forget_history(&mut self) -> store::Result<()> {
        let history = self.setup.history.records.keys().map(|&event| (event, None)).collect();
        self.commit(Commit { history, ..Commit::default() }, None)?;
        self.set_history(Records::new());
        self.planning.pace_due_s = 0;
        self.plan_again()
    }

    /// `travel` is that of `day`.
    pub(super) fn follow_pace(&mut self, day: &Day, travel: &Travel) {
        let Setup { config, history, today_pace, .. } = &*self.setup;
        let is_due = day.clock_s >= self.planning.pace_due_s || today_pace.0 != day.first_event;
        if !config.learn.pace || !is_due {
            return;
        }
        self.planning.pace_due_s = day.clock_s + PACE_EVERY_S;
        let (known, pace) =
            (self.setup.pace_of(day), history.lessons().pace_of(day, travel, self.setup.context(day, None)));
        let has_changed = (pace / known - 1.0).abs() >= LEAST_PACE_CHANGE || (pace == 1.0 && known != 1.0);
        if has_changed || today_pace.0 != day.first_event {
            Arc::make_mut(&mut self.setup).today_pace = (day.first_event, if has_changed { pace } else { known });
            self.planning.is_all_stale |= has_changed;
        }
    }
}
