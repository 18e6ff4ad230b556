//! Prometheus's text format. It is written here because prometheus-client escapes no label, and
//! writes only OpenMetrics, whose counters `promtool check metrics` faults.

use std::fmt::Display;

use tenderstake_core::text::printable;

/// The media type of a [`Page`].
pub const CONTENT_TYPE: &str = "text/plain; version=0.0.4; charset=utf-8";

/// What tells apart the series of one family.
#[derive(Clone, Debug, Default)]
pub struct Labels(Vec<String>);

impl Labels {
    /// From names and values. A value may be any text.
    pub fn new<const N: usize>(pairs: [(&str, &str); N]) -> Self {
        Self(pairs.map(|(name, value)| format!("{name}=\"{}\"", escape(value))).into())
    }
}

/// The format has an escape for a newline. Other controls are spelled out, for terminals' sake.
fn escape(value: &str) -> String {
    let line = |line| printable(line).replace('\\', "\\\\").replace('"', "\\\"");
    value.split('\n').map(line).collect::<Vec<_>>().join("\\n")
}

/// Observations, counted in buckets.
#[derive(Clone, Debug)]
pub struct Histogram {
    /// Each upper bound, with how many observations were at most that.
    buckets: Vec<(f64, u64)>,
    sum: f64,
    count: u64,
}

impl Histogram {
    /// From the buckets' upper bounds, which must rise.
    pub fn new(bounds: impl IntoIterator<Item = f64>) -> Self {
        Self { buckets: bounds.into_iter().map(|bound| (bound, 0)).collect(), sum: 0.0, count: 0 }
    }

    /// Counts one observation.
    pub fn observe(&mut self, value: f64) {
        self.buckets.iter_mut().for_each(|(bound, count)| *count += u64::from(value <= *bound));
        self.sum += value;
        self.count += 1;
    }
}

/// A `/metrics` page. Every name gets the prefix `tenderstake_`.
#[derive(Debug, Default)]
pub struct Page(String);

impl Page {
    /// As [`Self::family`], for one series without labels.
    pub fn single(&mut self, name: &str, help: &str, value: impl Display) {
        self.family(name, help, [(Labels::default(), value)]);
    }

    /// Adds counters if the name ends in `_total`, and otherwise gauges.
    pub fn family(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (Labels, impl Display)>,
    ) {
        self.describe(name, help, if name.ends_with("_total") { "counter" } else { "gauge" });
        series.into_iter().for_each(|(labels, value)| self.sample(name, &labels, value));
    }

    /// Adds a family of histograms.
    pub fn histograms<'a>(
        &mut self,
        name: &str,
        help: &str,
        series: impl IntoIterator<Item = (Labels, &'a Histogram)>,
    ) {
        self.describe(name, help, "histogram");
        for (labels, Histogram { buckets, sum, count }) in series {
            self.sample(&format!("{name}_sum"), &labels, sum);
            self.sample(&format!("{name}_count"), &labels, count);
            let finite = buckets.iter().map(|(bound, count)| (bound.to_string(), count));
            for (bound, count) in finite.chain([("+Inf".into(), count)]) {
                let mut bucket = Labels::new([("le", &bound)]);
                bucket.0.extend_from_slice(&labels.0);
                self.sample(&format!("{name}_bucket"), &bucket, count);
            }
        }
    }

    /// The page's text.
    pub fn finish(self) -> String {
        self.0
    }

    fn describe(&mut self, name: &str, help: &str, kind: &str) {
        self.0 += &format!("# HELP tenderstake_{name} {help}\n# TYPE tenderstake_{name} {kind}\n");
    }

    fn sample(&mut self, name: &str, Labels(labels): &Labels, value: impl Display) {
        let labels =
            if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        self.0 += &format!("tenderstake_{name}{labels} {value}\n");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_counts_all_that_is_at_most_its_bound() {
        let mut histogram = Histogram::new([0.5, 2.0]);
        [0.5, 1.0, 4.0].into_iter().for_each(|value| histogram.observe(value));
        let mut page = Page::default();
        page.histograms("wait", "A wait.", [(Labels::new([("by", "\"a\"\n")]), &histogram)]);
        let expected = r#"# HELP tenderstake_wait A wait.
# TYPE tenderstake_wait histogram
tenderstake_wait_sum{by="\"a\"\n"} 5.5
tenderstake_wait_count{by="\"a\"\n"} 3
tenderstake_wait_bucket{le="0.5",by="\"a\"\n"} 1
tenderstake_wait_bucket{le="2",by="\"a\"\n"} 2
tenderstake_wait_bucket{le="+Inf",by="\"a\"\n"} 3
"#;
        assert_eq!(page.finish(), expected);
    }
}
