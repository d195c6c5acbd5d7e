//! The public type for a batch of multivariate distributions, and the backends' access to each
//! row's set-up.

use std::f64::consts::LN_2;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use super::directions::Directions;
use super::mass::{self, Estimate};
use super::parameters::Row;
use super::rectangle::Rectangle;
use super::schedule::LEAST_ACCEPTANCE;
use super::storage::{Findings, Storage};
use super::tilting::Tilting;
use crate::{Error, Result};

/// A multivariate truncated normal distribution, or a batch with one in each row. The
/// [module](super) has an example.
///
/// Wherever a call has many vectors, vector `i` goes with row `i % rows`. The set-up for a row is
/// done when it is first needed. Up to 32 MB of it is kept for later calls, and clones share that.
#[derive(Clone)]
pub struct MultivariateTruncatedNormal {
    storage: Arc<Storage>,
    /// The rows of `storage` that this batch has, or `None` for all of them in order.
    selection: Option<Arc<[usize]>>,
    /// Whether tiltings go through the cache.
    keeps_tiltings: bool,
}

impl MultivariateTruncatedNormal {
    /// The most coordinates that a vector may have.
    pub const GREATEST_DIMENSION: usize = 512;

    pub(super) fn of(storage: Storage) -> Self {
        MultivariateTruncatedNormal {
            storage: Arc::new(storage),
            selection: None,
            keeps_tiltings: true,
        }
    }

    /// Returns the number of coordinates in a vector, d.
    #[must_use]
    pub fn dimension(&self) -> usize {
        self.storage.parameters[0].width
    }

    /// Returns the number of distributions in the batch.
    #[must_use]
    pub fn rows(&self) -> usize {
        self.selection.as_ref().map_or(self.storage.rows, |rows| rows.len())
    }

    /// Returns the batch of these `rows`, which may repeat. The new batch shares their set-up, and
    /// its errors name each row by its position in the batch that was first built.
    ///
    /// # Errors
    /// Fails with [`Error::InvalidArgument`] if a row is out of range.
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
        MultivariateTruncatedNormal { selection, ..self.clone() }
    }

    /// This batch, for a job of `len` exact draws. If that takes each row only once, and every
    /// tilting would be pushed out of the cache by a later row's, none is put in it. A selection
    /// may repeat its rows, so it keeps the choice that was made for its batch.
    pub(crate) fn for_job(&self, len: u64) -> Self {
        let is_once_each = self.selection.is_none() && len <= self.rows() as u64;
        let is_futile = is_once_each && self.rows() >= 2 * self.rows_kept();
        self.keeping_tiltings(self.keeps_tiltings && !is_futile)
    }

    pub(crate) fn keeping_tiltings(&self, keeps_tiltings: bool) -> Self {
        MultivariateTruncatedNormal { keeps_tiltings, ..self.clone() }
    }

    pub(crate) fn keeps_tiltings(&self) -> bool {
        self.keeps_tiltings
    }

    /// The batch for the `len` vectors that start at vector `first`, to draw in a call of their
    /// own.
    pub(crate) fn window(&self, first: usize, len: usize) -> Self {
        self.selecting(first..first + len.min(self.rows()))
    }

    /// The number of vectors in `len` values. Fails unless each row gets the same whole number.
    pub(crate) fn count(&self, name: &str, len: usize) -> Result<usize> {
        let (d, rows) = (self.dimension(), self.rows());
        if len.is_multiple_of(d) && (len / d).is_multiple_of(rows) {
            return Ok(len / d);
        }
        Err(Error::InvalidArgument(format!(
            "{name} has {len} values, which are not as many vectors of {d} for each of {rows} distributions"
        )))
    }

    /// The means, lower bounds and upper bounds of the batch that was first built.
    #[cfg(feature = "unstable")]
    pub(crate) fn parameters(&self) -> [&[f64]; 3] {
        self.storage.parameters.each_ref().map(|parameter| &parameter.values[..])
    }

    /// The number of bounded quantities, m.
    pub(crate) fn constraints(&self) -> usize {
        self.storage.parameters[1].width
    }

    pub(crate) fn is_box(&self) -> bool {
        self.storage.constraints.is_none()
    }

    /// The row of `storage` for vector `i`.
    fn index(&self, i: usize) -> usize {
        // A division is slow, and is seldom needed.
        let i = match self.rows() {
            1 => 0,
            rows if i < rows => i,
            rows => i % rows,
        };
        self.selection.as_ref().map_or(i, |rows| rows[i])
    }

    pub(crate) fn row(&self, i: usize) -> Row<'_> {
        self.storage.row(self.index(i))
    }

    pub(super) fn findings(&self, i: usize) -> &Findings {
        &self.storage.findings[self.index(i)]
    }

    /// Row `i` as a rectangle, if it is a box in two dimensions with no variance of 0.
    pub(super) fn rectangle(&self, i: usize) -> Option<Rectangle> {
        self.storage.rectangle(self.index(i))
    }

    /// Fails if any row has a singular covariance, or a bound that no number meets.
    pub(crate) fn check_proper(&self) -> Result<()> {
        let suspects = if self.storage.has_improper_rows { self.rows() } else { 0 };
        (0..suspects).try_for_each(|i| self.row(i).check_proper())
    }

    /// The number of consecutive rows whose tiltings are kept at one time.
    pub(crate) fn rows_kept(&self) -> usize {
        self.storage.rows_kept().max(1)
    }

    /// The most vectors whose tiltings each thread should hold at one time.
    pub(crate) fn longest_task(&self) -> usize {
        // The second limit keeps small ones in the processor's cache.
        let most = (self.rows_kept() / 4).min(1024);
        if self.storage.rows > self.rows_kept() { most } else { usize::MAX }
    }

    /// The tiltings for these vectors.
    pub(crate) fn tiltings(&self, vectors: Range<usize>) -> Result<Tiltings> {
        let rows = Vec::from_iter(vectors.take(self.rows()).map(|i| self.index(i)));
        let mut distinct = rows.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let place = |row: &usize| distinct.partition_point(|other| other < row);
        let places = rows.iter().map(place).collect();
        let tiltings = match self.keeps_tiltings {
            true => Held::Shared(self.storage.cached_tiltings(&distinct)?),
            false => Held::Own(self.storage.new_tiltings(&distinct)?),
        };
        Ok(Tiltings { tiltings, rows: distinct, places })
    }

    pub(crate) fn pattern(&self, i: usize) -> usize {
        self.storage.pattern(self.index(i))
    }

    pub(crate) fn has_one_pattern(&self) -> bool {
        self.storage.has_one_pattern()
    }

    pub(crate) fn directions(&self, i: usize) -> Arc<Directions> {
        self.storage.directions(self.index(i))
    }

    pub(crate) fn constraint_sds(&self, i: usize) -> &[f64] {
        self.storage.constraint_sds(self.index(i))
    }

    /// A point inside the region of vector `i`. The region must have constraints, and not be a box.
    pub(super) fn point(&self, i: usize) -> Result<Vec<f64>> {
        self.storage.start(self.index(i))
    }
}

/// The tiltings for a run of vectors, which are numbered from the start of that run.
pub(crate) struct Tiltings {
    /// The tilting of each distinct row.
    tiltings: Held,
    /// The position of each distinct row in the batch that was first built.
    rows: Vec<usize>,
    /// Each vector's index into `tiltings`. Later vectors cycle through the same indices.
    places: Vec<usize>,
}

/// Tiltings that are shared with the cache, or that are used once and so need no `Arc`.
enum Held {
    Shared(Vec<Result<Arc<Tilting>>>),
    Own(Vec<Result<Tilting>>),
}

impl Tiltings {
    fn place(&self, i: usize) -> usize {
        *self.places.get(i).unwrap_or_else(|| &self.places[i % self.places.len()])
    }

    pub fn get(&self, i: usize) -> Result<&Tilting> {
        match &self.tiltings {
            Held::Shared(tiltings) => tiltings[self.place(i)].as_deref(),
            Held::Own(tiltings) => tiltings[self.place(i)].as_ref(),
        }
        .map_err(Clone::clone)
    }

    /// The tilting for vector `i`, unless it accepts too seldom for exact draws.
    pub fn to_draw(&self, i: usize) -> Result<&Tilting> {
        // Laplace's approximation understates the acceptance, so only a low one needs integrating.
        let (tilting, least) = (self.get(i)?, LEAST_ACCEPTANCE.ln());
        if tilting.rough_ln_acceptance > least / 2.0 {
            return Ok(tilting);
        }
        // A row that is within the estimate's error of the limit gets the benefit of the doubt.
        let Estimate { value: ln_acceptance, standard_error } = tilting.ln_acceptance()?;
        if ln_acceptance + (4.0 * standard_error).min(LN_2) >= least {
            return Ok(tilting);
        }
        Err(Error::LowAcceptance { row: self.rows[self.place(i)], ln_acceptance })
    }
}

impl Tilting {
    /// The log of the share of proposals that are accepted.
    pub(super) fn ln_acceptance(&self) -> Result<Estimate> {
        self.ln_acceptance.get_or_try_init(|| mass::ln_acceptance(self).map(Box::new)).copied()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_caches_its_tiltings_unless_none_could_be_used_again() {
        let (d, means) = (150, vec![0.5; 150 * 400]);
        let of_rows = |rows: usize| {
            MultivariateTruncatedNormal::builder(d).mean(&means[..rows * d]).build().unwrap()
        };
        let caches = |job: MultivariateTruncatedNormal| {
            let [first, second] = [0; 2].map(|_| job.tiltings(0..1).unwrap());
            std::ptr::eq(first.get(0).unwrap(), second.get(0).unwrap())
        };
        let kept = of_rows(400).rows_kept();
        for (rows, draws, is_cached) in
            [(2 * kept - 1, 1, true), (2 * kept, 1, false), (2 * kept, 2, true)]
        {
            let piece = of_rows(rows).for_job(draws * rows as u64).select(&[0]).unwrap();
            assert_eq!(caches(piece.for_job(1)), is_cached);
        }
        assert!(caches(of_rows(2).select(&[0, 1, 0, 1]).unwrap().for_job(4)));
    }
}
