//! A [`Law`] in CPU memory, with its lengths checked: what the backends work on.

use std::ops::Range;

use crate::law::{Family, Source};
use crate::simd::{Floats, Reals, Vector};
use crate::{Error, Float, Law, Method, Param, Result};

/// One parameter of a batch: a single value, or a slice with one value per element.
#[derive(Clone, Copy)]
pub(crate) enum Column<'a, T> {
    Single(T),
    Slice(&'a [T]),
}

/// The family and the parameters of `len` elements. The values may still be invalid.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    pub family: Family,
    pub columns: [Column<'a, T>; 4],
    pub len: usize,
}

#[inline]
pub(crate) fn check_len(field: &'static str, len: usize, expected: usize) -> Result<()> {
    if len == expected { Ok(()) } else { Err(Error::LengthMismatch { field, len, expected }) }
}

impl<'a, T: Float> Column<'a, T> {
    #[inline(always)]
    pub fn new(field: &'static str, param: Param<'a, T>, len: usize) -> Result<Self> {
        match param.0 {
            Source::Single(value) => Ok(Column::Single(value)),
            Source::Slice(values) => {
                check_len(field, values.len(), len).map(|()| Column::Slice(values))
            }
            #[cfg(feature = "gpu")]
            Source::Buffer(_) => Err(Error::InvalidArgument(format!(
                "{field} is a device buffer, which only Sampler::bind can read"
            ))),
        }
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        match self {
            Column::Single(_) => self,
            Column::Slice(values) => Column::Slice(&values[range]),
        }
    }

    #[inline(always)]
    pub fn get(self, i: usize) -> T {
        match self {
            Column::Single(value) => value,
            Column::Slice(values) => values[i],
        }
    }

    /// The stored values: a slice of length 1 for a single value.
    pub fn values(&self) -> &[T] {
        match self {
            Column::Single(value) => std::slice::from_ref(value),
            Column::Slice(values) => values,
        }
    }

    /// Loads the column's `v`th SIMD vector.
    #[inline(always)]
    pub fn lanes<V: Floats<Real = T>>(self, isa: V::Isa, v: usize) -> Reals<V> {
        match self {
            Column::Single(value) => Reals::splat(isa, value.into()),
            Column::Slice(values) => Reals::load(isa, values, v),
        }
    }

    fn all(self, test: impl Fn(f64) -> bool) -> bool {
        self.values().iter().fold(true, |all, &value| all & test(value.into()))
    }

    pub fn param(self) -> Param<'a, T> {
        match self {
            Column::Single(value) => Param::from(value),
            Column::Slice(values) => Param::from(values),
        }
    }

    /// The same column under the concrete name of its type, which `U` must be.
    pub fn cast<U: Float>(self) -> Column<'a, U> {
        match self {
            Column::Single(value) => Column::Single(bytemuck::cast(value)),
            Column::Slice(values) => Column::Slice(bytemuck::cast_slice(values)),
        }
    }
}

impl<'a, T: Float> Batch<'a, T> {
    #[inline(always)]
    pub fn new(law: Law<'a, T>, len: usize) -> Result<Self> {
        let mut columns = [Column::Slice(&[]); 4];
        for (k, field) in law.family.fields().into_iter().enumerate() {
            columns[k] = Column::new(field, law.params[k], len)?;
        }
        Ok(Batch { family: law.family, columns, len })
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let columns = self.columns.map(|column| column.slice(range.clone()));
        Batch { family: self.family, columns, len: range.len() }
    }

    /// The parameters of the elements in the `v`th SIMD vector.
    #[inline(always)]
    pub fn lanes<V: Vector<Real = T>>(&self, isa: V::Isa, v: usize) -> [Reals<V>; 4] {
        let mut law = [Reals::<V>::splat(isa, 0.0); 4];
        for (lanes, column) in law.iter_mut().zip(self.columns) {
            *lanes = column.lanes(isa, v);
        }
        law
    }

    /// The same batch under the concrete name of its type, which `U` must be.
    pub fn cast<U: Float>(&self) -> Batch<'a, U> {
        Batch { family: self.family, columns: self.columns.map(Column::cast), len: self.len }
    }

    /// How many parameters have a value per element.
    pub fn slices(&self) -> usize {
        self.columns.iter().filter(|column| matches!(column, Column::Slice(_))).count()
    }

    #[inline]
    pub fn row(&self, i: usize) -> [T; 4] {
        self.columns.map(|column| column.get(i))
    }

    /// The parameters of element `i`, or an error if they are invalid.
    pub fn checked_row(&self, method: Method, i: usize) -> Result<[f64; 4]> {
        let row = self.row(i).map(Into::into);
        self.family.check(method, row).map_err(|error| error.after(i))?;
        Ok(row)
    }

    /// Fails at the first invalid element.
    pub fn check(&self, method: Method) -> Result<()> {
        let distinct = if self.slices() == 0 { self.len.min(1) } else { self.len };
        // A quick test first, which vectorises, and passes all but a few unusual runs of elements.
        for start in (0..distinct).step_by(1024) {
            let mut run = start..distinct.min(start + 1024);
            if method == Method::Mazet
                || self.family == Family::Gamma
                || !self.slice(run.clone()).is_plainly_valid()
            {
                run.try_for_each(|i| self.checked_row(method, i).map(drop))?;
            }
        }
        Ok(())
    }

    /// True only if every element is a valid truncated normal with distinct bounds.
    fn is_plainly_valid(&self) -> bool {
        let [mean, sd, lower, upper] = self.columns;
        let is_ordered = match (lower, upper) {
            (Column::Single(lower), _) => upper.all(|upper| lower.into() < upper),
            (_, Column::Single(upper)) => lower.all(|lower| lower < upper.into()),
            (Column::Slice(lower), Column::Slice(upper)) => {
                lower.iter().zip(upper).fold(true, |all, (lower, upper)| all & (lower < upper))
            }
        };
        is_ordered
            && mean.all(|mean| mean.abs() <= f64::MAX)
            && sd.all(|sd| (0.0..=f64::MAX).contains(&sd))
    }
}
