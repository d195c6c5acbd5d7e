//! A batch of laws, as its users hold it.

use std::fmt;
use std::sync::Arc;

use super::directions::Directions;
use super::laws::Laws;
use super::mass::{Integration, ln_acceptances};
use super::plan::Plan;
use super::row::Row;
use super::schedule::LEAST_ACCEPTANCE;
use crate::{Error, Result};

/// One multivariate truncated normal, or a batch with a law in each row. The [module](super) has an
/// example.
///
/// Wherever a call has many vectors, vector `i` goes with row `i % rows`. The set-up for a row is
/// done when it is first needed, and is kept. Clones share it.
#[derive(Clone)]
pub struct MultivariateTruncatedNormal {
    laws: Arc<Laws>,
    selection: Option<Arc<[usize]>>,
}

impl MultivariateTruncatedNormal {
    /// The most coordinates that a vector may have.
    pub const GREATEST_DIMENSION: usize = 512;

    pub(super) fn of(laws: Laws) -> Self {
        MultivariateTruncatedNormal { laws: Arc::new(laws), selection: None }
    }

    /// The number of coordinates, d.
    #[must_use]
    pub fn dimension(&self) -> usize {
        self.laws.tables[0].width
    }

    /// The number of laws.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.selection.as_ref().map_or(self.laws.rows, |rows| rows.len())
    }

    /// The batch of these rows, which may repeat. It shares their set-up, and its errors name them
    /// by their first positions.
    ///
    /// # Errors
    /// If there is no such row.
    pub fn select(&self, rows: &[usize]) -> Result<Self> {
        match rows.iter().find(|&&row| row >= self.rows()) {
            Some(row) => {
                Err(Error::InvalidArgument(format!("there is no row {row} among {}", self.rows())))
            }
            None => Ok(self.selecting(rows.iter().copied())),
        }
    }

    fn selecting(&self, rows: impl Iterator<Item = usize>) -> Self {
        let selection = Some(rows.map(|i| self.index(i)).collect());
        MultivariateTruncatedNormal { laws: Arc::clone(&self.laws), selection }
    }

    /// The law of `len` vectors from vector `first`, for a call of their own.
    #[cfg(feature = "gpu")]
    pub(crate) fn window(&self, first: usize, len: usize) -> Self {
        self.selecting(first..first + len.min(self.rows()))
    }

    /// How many vectors there are in `len` values.
    pub(crate) fn count(&self, name: &str, len: usize) -> Result<usize> {
        let (d, rows) = (self.dimension(), self.rows());
        if len.is_multiple_of(d) && (len / d).is_multiple_of(rows) {
            return Ok(len / d);
        }
        Err(Error::InvalidArgument(format!(
            "{name} has {len} values, which are not as many vectors of {d} for each of {rows} laws"
        )))
    }

    /// The number of bounded quantities, m.
    pub(crate) fn constraints(&self) -> usize {
        self.laws.tables[1].width
    }

    pub(crate) fn is_box(&self) -> bool {
        self.laws.constraints.is_none()
    }

    fn index(&self, i: usize) -> usize {
        // A division is dear, and is seldom needed.
        let i = match self.rows() {
            1 => 0,
            rows if i < rows => i,
            rows => i % rows,
        };
        self.selection.as_ref().map_or(i, |rows| rows[i])
    }

    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        self.laws.row(self.index(i))
    }

    pub(crate) fn plan(&self, i: usize) -> Result<&Plan> {
        self.laws.plan(self.index(i))
    }

    pub(crate) fn directions(&self, i: usize) -> Arc<Directions> {
        self.laws.directions(self.index(i))
    }

    pub(crate) fn constraint_sds(&self, i: usize) -> &[f64] {
        self.laws.constraint_sds(self.index(i))
    }

    pub(super) fn point(&self, i: usize) -> Result<Vec<f64>> {
        self.laws.start(self.index(i))
    }

    /// Sets up the first row, so that threads which all want it do not each do so.
    pub(crate) fn prime(&self) {
        if self.rows() > 0 {
            // Any error comes again where the row is used.
            let _ = self.plan_to_draw(0);
        }
    }

    /// The log of the acceptance, by the default integration.
    pub(super) fn ln_acceptance(plan: &Plan) -> Result<f64> {
        let integrate = || Ok(Box::new(ln_acceptances(&[plan], Integration::default())?[0].value));
        plan.ln_acceptance.get_or_try_init(integrate).copied()
    }

    /// The plan, unless it accepts too seldom.
    pub(crate) fn plan_to_draw(&self, i: usize) -> Result<&Plan> {
        let (plan, least) = (self.plan(i)?, libm::log(LEAST_ACCEPTANCE));
        // The rough figure settles all but the doubtful.
        if plan.rough_ln_acceptance > least / 2.0 {
            return Ok(plan);
        }
        match Self::ln_acceptance(plan)? {
            ln_acceptance if ln_acceptance >= least => Ok(plan),
            ln_acceptance => Err(Error::LowAcceptance { row: self.index(i), ln_acceptance }),
        }
    }
}

impl fmt::Debug for MultivariateTruncatedNormal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("MultivariateTruncatedNormal");
        fields
            .field("dimension", &self.dimension())
            .field("rows", &self.rows())
            .finish_non_exhaustive()
    }
}
