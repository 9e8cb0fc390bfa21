//! Estimates that nonsense does not sway, and that stay at zero until the evidence says otherwise.

/// A sample is passed over if it is further from the median than so many median deviations, and so many seconds more.
const MOST_DEVIATIONS: f64 = 4.5;
const LEEWAY_S: f64 = 30.0;
/// A single effect counts if it is so many standard errors from zero. It counts half at so many samples.
const LEAST_STANDARD_ERRORS: f64 = 3.0;
const SAMPLES_FOR_HALF: f64 = 8.0;
/// The numbers of days at which an effect might count half, and the share of the error that effects must take away.
const DAYS_FOR_HALF: [f64; 5] = [0.1, 0.3, 1.0, 3.0, 10.0];
const LEAST_GAIN: f64 = 0.015;

/// `excess_s` is taken to be some effect times `size`, such as a pace times a drive.
#[derive(Clone, Copy)]
pub struct Sample {
    pub excess_s: f64,
    pub size: f64,
    /// Samples of one day stand together, and have the same weight.
    pub day: usize,
    pub weight: f64,
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The effect by least squares, without the outliers, and its standard error. There is at least one sample.
fn fit(samples: &[Sample]) -> (f64, f64) {
    let guess = median(samples.iter().map(|own| own.excess_s / own.size));
    let off_s = |own: &Sample| (own.excess_s - guess * own.size).abs();
    let deviation_s = median(samples.iter().map(off_s));
    let kept = samples.iter().filter(|own| off_s(own) <= MOST_DEVIATIONS * deviation_s + LEEWAY_S);
    let [products, squares] = kept.fold([0.0; 2], |[products, squares], own| {
        [products + own.weight * own.size * own.excess_s, squares + own.weight * own.size * own.size]
    });
    (products / squares, 1.5 * deviation_s / squares.sqrt())
}

/// One effect that all samples share. One below `least` counts as none.
pub fn shared(samples: &[Sample], least: f64) -> f64 {
    let evidence: f64 = samples.iter().map(|own| own.weight).sum();
    if evidence < SAMPLES_FOR_HALF / 2.0 {
        return 0.0;
    }
    let (effect, error) = fit(samples);
    let counts = effect.abs() >= least.max(LEAST_STANDARD_ERRORS * error);
    if counts { effect } else { 0.0 }
}

/// The share of a shared effect that is believed, after samples of this weight in all.
pub fn trust(evidence: f64) -> f64 {
    evidence / (evidence + SAMPLES_FOR_HALF)
}

/// An effect for each group, such as a door. How far to trust a group's few days is found by foretelling half of each
/// group's days from the other half. If that gains nothing, the groups are all alike.
pub fn by_group(groups: &[Vec<Sample>]) -> Vec<f64> {
    fn days(samples: &[Sample]) -> impl Iterator<Item = &[Sample]> {
        samples.chunk_by(|a, b| a.day == b.day)
    }
    let evidence = |samples: &[Sample]| days(samples).map(|day| day[0].weight).sum::<f64>();
    let (mut errors_s, mut error_without_s) = ([0.0; DAYS_FOR_HALF.len()], 0.0);
    for group in groups.iter().filter(|group| days(group).nth(1).is_some()) {
        let halves = [0, 1].map(|first| Vec::from_iter(days(group).skip(first).step_by(2).flatten().copied()));
        for (known, foretold) in halves.iter().zip(halves.iter().rev()) {
            let (effect, evidence) = (fit(known).0, evidence(known));
            let error_s = |effect: f64| {
                foretold.iter().map(|own| own.weight * (own.excess_s - effect * own.size).abs()).sum::<f64>()
            };
            error_without_s += error_s(0.0);
            for (sum_s, half) in errors_s.iter_mut().zip(DAYS_FOR_HALF) {
                *sum_s += error_s(effect * evidence / (evidence + half));
            }
        }
    }
    let best = errors_s.into_iter().zip(DAYS_FOR_HALF).min_by(|a, b| a.0.total_cmp(&b.0));
    let half = best.filter(|&(error_s, _)| error_s < (1.0 - LEAST_GAIN) * error_without_s).map(|(_, half)| half);
    let effect = |group: &Vec<Sample>| match half.filter(|_| !group.is_empty()) {
        Some(half) => fit(group).0 * evidence(group) / (evidence(group) + half),
        None => 0.0,
    };
    groups.iter().map(effect).collect()
}
