//! The results of statistical tests, and the verdict on a family of them.

use std::fmt;

/// The probability that a whole [`Report`] on correct draws fails.
pub const FALSE_ALARM_RATE: f64 = 1e-6;

/// What a [`Test`] looked at. Each variant says what its statistic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TestKind {
    /// How many draws are not finite, or are out of bounds. One is enough to fail.
    Support,
    /// The greatest distance between the empirical and the exact CDF.
    KolmogorovSmirnov,
    /// Pearson's statistic over bins of equal probability, which sees narrow gaps and spikes.
    ChiSquare,
    /// How many draws fall in the lower tail of probability 10^-decades.
    LowerTail {
        /// The tail has probability 10^-decades.
        decades: u32,
    },
    /// How many draws fall in the upper tail of probability 10^-decades.
    UpperTail {
        /// The tail has probability 10^-decades.
        decades: u32,
    },
    /// The tail probability of the most extreme draw.
    Extreme,
    /// A standardised Legendre moment of the uniforms: location, spread, skew and kurtosis.
    Moment {
        /// The order of the moment, from 1 to 4.
        order: u32,
    },
    /// The greatest distance between the empirical CDFs of the draws and of the reference's.
    TwoSample,
    /// The correlation of each value with the one `lag` places later.
    Correlation {
        /// The shift between the paired values. It is negative if the second of two series comes
        /// first.
        lag: isize,
    },
    /// The sum of the squares of all the standardised correlations.
    Portmanteau,
    /// A χ² statistic for the regression of each value on the one `lag` places before.
    Regression {
        /// The distance to the neighbour.
        lag: usize,
    },
    /// How many long runs two series share, at any shift.
    Overlap,
}

impl fmt::Display for TestKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match *self {
            TestKind::Support => "support".into(),
            TestKind::KolmogorovSmirnov => "Kolmogorov-Smirnov".into(),
            TestKind::ChiSquare => "chi-square".into(),
            TestKind::LowerTail { decades } => format!("lower tail 1e-{decades}"),
            TestKind::UpperTail { decades } => format!("upper tail 1e-{decades}"),
            TestKind::Extreme => "most extreme draw".into(),
            TestKind::Moment { order } => format!("moment {order}"),
            TestKind::TwoSample => "two-sample".into(),
            TestKind::Correlation { lag } => format!("correlation at lag {lag}"),
            TestKind::Portmanteau => "portmanteau".into(),
            TestKind::Regression { lag } => format!("regression at lag {lag}"),
            TestKind::Overlap => "overlap".into(),
        })
    }
}

/// One statistic and its p-value.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Test {
    /// What was tested.
    pub kind: TestKind,
    /// The statistic that `kind` describes.
    pub statistic: f64,
    /// The probability that correct draws give a statistic as extreme. It is uniform on correct
    /// draws, except that for a count it errs on the high side.
    pub p_value: f64,
}

/// A family of tests that passes or fails as a whole. Extend it with other reports to combine them.
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Report {
    tests: Vec<Test>,
}

impl Report {
    pub(super) fn push(&mut self, kind: TestKind, statistic: f64, p_value: f64) {
        // A p-value that could not be computed must not pass.
        let p_value = if p_value.is_nan() { 0.0 } else { p_value.clamp(0.0, 1.0) };
        self.tests.push(Test { kind, statistic, p_value });
    }

    /// Returns the tests, in the order that they were run.
    #[must_use]
    pub fn tests(&self) -> &[Test] {
        &self.tests
    }

    /// Returns the test with the least p-value, or `None` for an empty report.
    #[must_use]
    pub fn worst(&self) -> Option<&Test> {
        self.tests.iter().min_by(|x, y| x.p_value.total_cmp(&y.p_value))
    }

    /// Returns the p-value of the whole family, by Bonferroni's bound, which holds however the
    /// tests depend on each other.
    #[must_use]
    pub fn p_value(&self) -> f64 {
        self.worst().map_or(1.0, |worst| (worst.p_value * self.tests.len() as f64).min(1.0))
    }

    /// Whether [`p_value`](Self::p_value) is at least [`FALSE_ALARM_RATE`].
    #[must_use]
    pub fn passed(&self) -> bool {
        self.p_value() >= FALSE_ALARM_RATE
    }
}

impl Extend<Test> for Report {
    fn extend<I: IntoIterator<Item = Test>>(&mut self, tests: I) {
        self.tests.extend(tests);
    }
}

impl IntoIterator for Report {
    type Item = Test;
    type IntoIter = std::vec::IntoIter<Test>;

    fn into_iter(self) -> Self::IntoIter {
        self.tests.into_iter()
    }
}

/// Shows the verdict, and the five worst tests.
impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed() { "passed" } else { "FAILED" };
        write!(f, "{verdict}: p = {:.1e} over {} tests", self.p_value(), self.tests.len())?;
        let mut tests = self.tests.clone();
        tests.sort_by(|x, y| x.p_value.total_cmp(&y.p_value));
        tests.iter().take(5).try_for_each(|Test { kind, statistic, p_value }| {
            write!(f, "\n  {kind:<24} statistic {statistic:<11.4e} p = {p_value:.1e}")
        })
    }
}
