//! Cools a plan under a simpler model first, where that needs no timetables and has fines for times.
//!
//! Routes get their outlines while it is hot, and the finer prices hardly matter to those.

use super::budget::Progress;
use super::draft::Draft;
use super::neighbours::Neighbours;
use super::phase::{Phase, run_phase};

/// The share of a cooling that goes to the sketch.
pub const SHARE: f64 = 0.7;
/// In mean move costs: where the sketch ends, and where the cooling of the real plan takes over.
const LAST_TEMPERATURE: f64 = 0.06;
pub const RESUMING_TEMPERATURE: f64 = 0.2;
/// The share of the sketch after which a lawful plan is due.
const LAWFUL_SHARE: f64 = 0.93;
/// The simpler model is too far from the real one if a plan gets dearer by more than this share in it, or loses more
/// than this share of the shipments.
const MOST_ADDED_COST: f64 = 0.04;
const MOST_LOST_SHIPMENTS: f64 = 0.01;

/// Returns a plan for the real model. None if there is no model that is simpler and near.
pub fn run<'a>(
    draft: &mut Draft<'a>,
    cooling: Phase,
    threads: usize,
    neighbours: &Neighbours,
    progress: &Progress,
) -> Option<Draft<'a>> {
    // Fines would cram in the shipments that are absent, whether they can fit or not.
    if !draft.solution.absent.is_empty() || progress.share(false) >= cooling.until {
        return None;
    }
    let (model, firm) = (draft.model, draft.model.with_firm_windows()?);
    let mut sketch = Draft::mended(&firm, &draft.solution, draft.random.next())?;
    let is_near = sketch.solution.absent.len() as f64 <= MOST_LOST_SHIPMENTS * model.jobs.len() as f64
        && sketch.sums.score.cost <= (1.0 + MOST_ADDED_COST) * draft.sums.score.cost;
    let start = is_near.then(|| sketch.scored())?;
    let phase = Phase { to_temperature: LAST_TEMPERATURE, lawful_by: Some(LAWFUL_SHARE), ..cooling };
    let (found, _) = run_phase(&mut sketch, start, phase, threads, neighbours, progress);
    Draft::mended(model, &found, sketch.random.next())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::scenarios::street::{at, job, request, van, with_model};
    use crate::search::budget::Budget;
    use crate::search::test_plans::plan;

    /// The cost after a sketch from routes through places 1 to 4, which should each be reached by `soft_end`.
    fn sketched(soft_end: &str, routes: &[&[u32]]) -> Option<f64> {
        let mut jobs = [job("a", 1), job("b", 2), job("c", 3), job("d", 4)];
        let window = json!([{"softEndTime": at(soft_end), "costPerHourAfterSoftEndTime": 1}]);
        jobs.iter_mut().for_each(|job| job["deliveries"][0]["timeWindows"] = window.clone());
        with_model(request(&[van("x"), van("y")], &jobs), |model| {
            let start = plan(model, routes);
            let neighbours = Neighbours::new(model, &start.routes, 5.0);
            let progress = Progress::new(Budget::iterations(500), &|| 0.0);
            let cooling =
                Phase { from_temperature: 1.0, to_temperature: 0.1, until: 1.0, most_iterations: 500, lawful_by: None };
            run(&mut Draft::new(model, start, 1), cooling, 1, &neighbours, &progress)
                .map(|own| own.sums.score.cost.round())
        })
    }

    #[test]
    fn soft_windows_are_sketched_as_hard_ones_unless_keeping_them_is_dear_or_loses_shipments() {
        assert_eq!(sketched("09:00", &[&[0, 2], &[1, 3]]), Some(40.0));
        // Only a second van gets to place 4 by 08:45, and none by 08:35.
        assert_eq!(sketched("08:45", &[&[0, 1, 2, 3], &[]]), None);
        assert_eq!(sketched("08:35", &[&[0, 2], &[1, 3]]), None);
    }
}
