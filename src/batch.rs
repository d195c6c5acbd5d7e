//! A law in host memory with its lengths checked: what the backends work on.

use std::ops::Range;

use crate::law::{Family, Source};
use crate::{Error, Float, Law, Method, Result};

#[derive(Clone, Copy)]
pub(crate) enum Column<'a, T> {
    Single(T),
    Slice(&'a [T]),
}

#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    pub family: Family,
    pub columns: [Column<'a, T>; 4],
    pub len: usize,
}

pub(crate) fn check_len(field: &'static str, len: usize, expected: usize) -> Result<()> {
    if len == expected { Ok(()) } else { Err(Error::LengthMismatch { field, len, expected }) }
}

impl<'a, T: Float> Batch<'a, T> {
    pub fn new(law: Law<'a, T>, len: usize) -> Result<Self> {
        let column = |i: usize| match (law.family.fields()[i], law.params[i].0) {
            (_, Source::Single(value)) => Ok(Column::Single(value)),
            (field, Source::Slice(values)) => {
                check_len(field, values.len(), len).map(|()| Column::Slice(values))
            }
            #[cfg(feature = "gpu")]
            (field, Source::Buffer(_)) => Err(Error::InvalidArgument(format!(
                "{field} is a device buffer, which only Sampler::bind can read"
            ))),
        };
        Ok(Batch {
            family: law.family,
            columns: [column(0)?, column(1)?, column(2)?, column(3)?],
            len,
        })
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        let columns = self.columns.map(|column| match column {
            Column::Single(_) => column,
            Column::Slice(values) => Column::Slice(&values[range.clone()]),
        });
        Batch { family: self.family, columns, len: range.len() }
    }

    /// The same batch under the concrete name of its type, which `U` must be.
    pub fn cast<U: Float>(&self) -> Batch<'a, U> {
        let columns = self.columns.map(|column| match column {
            Column::Single(value) => Column::Single(bytemuck::cast(value)),
            Column::Slice(values) => Column::Slice(bytemuck::cast_slice(values)),
        });
        Batch { family: self.family, columns, len: self.len }
    }

    /// How many parameters have a value per element.
    pub fn slices(&self) -> usize {
        self.columns.iter().filter(|column| matches!(column, Column::Slice(_))).count()
    }

    #[inline]
    pub fn row(&self, i: usize) -> [T; 4] {
        self.columns.map(|column| match column {
            Column::Single(value) => value,
            Column::Slice(values) => values[i],
        })
    }

    /// The parameters of element `i`, once they are known to be valid.
    pub fn checked_row(&self, method: Method, i: usize) -> Result<[f64; 4]> {
        let row = self.row(i).map(Into::into);
        self.family.check(method, row).map_err(|error| error.after(i))?;
        Ok(row)
    }

    /// Finds the first invalid element.
    pub fn check(&self, method: Method) -> Result<()> {
        let distinct = if self.slices() == 0 { self.len.min(1) } else { self.len };
        (0..distinct).try_for_each(|i| self.checked_row(method, i).map(drop))
    }
}
