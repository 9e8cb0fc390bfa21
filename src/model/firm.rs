//! A simpler day, in which soft windows are hard. Its plans are plans of the real day too.

use super::{Model, Needs, Window};

impl Model<'_> {
    /// None unless soft windows alone keep it from having fines for times.
    pub fn with_firm_windows(&self) -> Option<Self> {
        let mut firm = self.needs.soft_windows.then(|| self.clone())?;
        firm.nodes.iter_mut().for_each(|node| node.set_windows(node.all_windows().iter().map(Window::firm).collect()));
        firm.needs = Needs::of(&firm);
        firm.needs.time_fines.then_some(firm)
    }
}

impl Window {
    /// The times in it that cost least.
    fn firm(&self) -> Self {
        let open_s = if self.early_per_s > 0.0 { self.early_s.min(self.close_s).max(self.open_s) } else { self.open_s };
        let close_s = if self.late_per_s > 0.0 { self.late_s.max(open_s).min(self.close_s) } else { self.close_s };
        Self::hard(open_s, close_s)
    }
}
