//! Starts each date's day from the book, when its time has come.

use jiff::civil::Date;

use super::Daemon;
use super::batch::Staged;
use super::intake::{self, Item};
use super::receipt::Outcome;
use crate::day::Event;
use crate::store;

impl Daemon {
    pub(super) fn due_opening(&self, staged: &Staged) -> Option<(Event, Date)> {
        let day = staged.day.as_ref().unwrap_or(&self.day);
        let has_failed = self.turnover_problem.as_ref().is_some_and(|(event, _)| *event == day.last_event);
        staged.book.due_opening(day, self.setup.context(day, self.published.as_deref())).filter(|_| !has_failed)
    }

    /// Starts the next day, if its time has come and it has a fleet.
    pub(super) fn turn_over(&mut self, staged: &mut Staged) -> store::Result<()> {
        let due = self.due_opening(staged);
        staged.reader.verdict()?;
        let Some((event, date)) = due else { return Ok(()) };
        let identity = intake::identity_of_id(event.id.as_deref().unwrap_or_default());
        if let Outcome::Rejected { reason, .. } = self.stage(staged, Item { event, identity, is_anonymous: false })? {
            tracing::error!("{date} cannot start: {reason}");
            self.turnover_problem = Some((self.day.last_event, format!("{date} cannot start: {reason}")));
        }
        Ok(())
    }
}
