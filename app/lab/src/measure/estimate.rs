//! Means and rates, with 95% confidence intervals.

use serde::Serialize;
use statrs::distribution::{Beta, ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

const UPPER_TAIL: f64 = 0.975;

/// A mean or a rate, with its 95% confidence interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Estimate {
    /// The point estimate.
    pub mean: f64,
    /// `None` for a single observation.
    pub interval: Option<[f64; 2]>,
}

impl Estimate {
    /// Student's interval for the mean of independent values, if there are any.
    pub fn mean(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        Self::mean_among(values, 1)
    }

    /// With Bonferroni's correction, so that the intervals of so many `rivals` all hold at once.
    pub(super) fn mean_among(values: impl IntoIterator<Item = f64>, rivals: usize) -> Option<Self> {
        let (values, tail) = (Vec::from_iter(values), 1.0 - (1.0 - UPPER_TAIL) / rivals as f64);
        let (count, mean) = (values.len() as f64, values.iter().mean());
        let interval = StudentsT::new(0.0, 1.0, count - 1.0).ok().map(|student| {
            let reach = student.inverse_cdf(tail) * values.iter().std_dev() / count.sqrt();
            [mean - reach, mean + reach].map(tidy)
        });
        (!values.is_empty()).then(|| Self { mean: tidy(mean), interval })
    }

    /// The ratio of two paired means, by the delta method, if the second is positive.
    pub(super) fn ratio(parts: &[f64], wholes: &[f64]) -> Option<Self> {
        let whole = Some(wholes.iter().mean()).filter(|whole| *whole > 0.0)?;
        let ratio = parts.iter().mean() / whole;
        Self::mean(parts.iter().zip(wholes).map(|(part, of)| ratio + (part - ratio * of) / whole))
    }

    /// The Clopper-Pearson interval, which still says something when there are no hits.
    pub fn rate(hits: usize, tries: usize) -> Self {
        let (hits, misses) = (hits as f64, (tries - hits) as f64);
        let low = Beta::new(hits, misses + 1.0).map_or(0.0, |b| b.inverse_cdf(1.0 - UPPER_TAIL));
        let high = Beta::new(hits + 1.0, misses).map_or(1.0, |b| b.inverse_cdf(UPPER_TAIL));
        Self { mean: tidy(hits / (hits + misses)), interval: Some([low, high].map(tidy)) }
    }

    /// The interval's lower end; the mean if there is no interval.
    pub fn low(&self) -> f64 {
        self.interval.map_or(self.mean, |[low, _]| low)
    }

    /// Its upper end; the mean if there is none.
    pub fn high(&self) -> f64 {
        self.interval.map_or(self.mean, |[_, high]| high)
    }

    /// Whether the whole interval lies above `value`.
    pub fn is_above(&self, value: f64) -> bool {
        self.interval.is_some_and(|[low, _]| low > value)
    }
}

/// Twelve places, so that rounding error is never reported as a difference.
fn tidy(value: f64) -> f64 {
    (value * 1e12).round() / 1e12 + 0.0
}
