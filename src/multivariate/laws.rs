//! The parameters of a batch, and the set-up that is kept with them.

use std::sync::Arc;

use nalgebra::DMatrix;
use once_cell::race::OnceBox;

use super::directions::{Directions, equalities};
use super::factor::{Factor, independent};
use super::geometry::Geometry;
use super::plan::{Plan, plans};
use super::row::Row;
use super::start;
use crate::Result;

/// Rows that are planned together, when one of them is first needed.
const GROUP: usize = 32;

/// A parameter with one row, or one for each law.
pub(super) struct Table {
    pub values: Vec<f64>,
    pub width: usize,
}

impl Table {
    fn row(&self, i: usize) -> &[f64] {
        if self.values.len() == self.width {
            &self.values
        } else {
            &self.values[i * self.width..][..self.width]
        }
    }
}

/// A matrix, and what the rows that share it have in common. The cells take no lock, so a `fork`
/// cannot catch one held.
pub(super) struct Shared {
    geometry: Geometry,
    /// In the natural order, unless the constraints depend on each other.
    factor: OnceBox<Option<Arc<Factor>>>,
    directions: OnceBox<Arc<Directions>>,
    constraint_sds: OnceBox<Vec<f64>>,
}

impl Shared {
    pub fn new(geometry: Geometry) -> Shared {
        Shared {
            geometry,
            factor: OnceBox::new(),
            directions: OnceBox::new(),
            constraint_sds: OnceBox::new(),
        }
    }
}

pub(super) struct Laws {
    pub rows: usize,
    /// The mean, lower and upper.
    pub tables: [Table; 3],
    pub constraints: Option<DMatrix<f64>>,
    pub matrices: Vec<Shared>,
    /// Which matrix each row has. Without it there is one, or one for each.
    pub matrix_of_row: Option<Vec<usize>>,
    pub plans: Vec<OnceBox<Vec<Result<Plan>>>>,
}

impl Laws {
    pub fn unplanned(rows: usize) -> Vec<OnceBox<Vec<Result<Plan>>>> {
        (0..rows.div_ceil(GROUP)).map(|_| OnceBox::new()).collect()
    }

    fn shared(&self, index: usize) -> &Shared {
        let plain = if self.matrices.len() == 1 { 0 } else { index };
        &self.matrices[self.matrix_of_row.as_ref().map_or(plain, |which| which[index])]
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let [mean, lower, upper] = self.tables.each_ref().map(|table| table.row(index));
        let (geometry, constraints) = (&self.shared(index).geometry, self.constraints.as_ref());
        Row { index, mean, lower, upper, geometry, constraints }
    }

    fn factor(&self, index: usize) -> Option<&Arc<Factor>> {
        let make = || {
            let row = self.row(index);
            let m = row.lower.len();
            let are_independent = row.constraints.is_none()
                || m <= row.mean.len() && independent(&row.loadings(), 0..m).len() == m;
            Box::new(are_independent.then(|| Arc::new(Factor::new(&row, (0..m).collect()))))
        };
        self.shared(index).factor.get_or_init(make).as_ref()
    }

    pub fn plan(&self, index: usize) -> Result<&Plan> {
        if self.factor(index).is_none() {
            self.start(index)?;
            return Err(self.row(index).error("the constraints depend on each other, as more than d of them must, and only gibbs serves such a law"));
        }
        let (first, cell) = (index / GROUP * GROUP, &self.plans[index / GROUP]);
        let group = cell.get_or_init(|| {
            // A row that has no factor is never asked for, so any other stands in for it.
            let with_factor = |i: usize| Some((self.row(i), Arc::clone(self.factor(i)?)));
            let rows = (first..self.rows.min(first + GROUP))
                .filter_map(|i| with_factor(i).or_else(|| with_factor(index)));
            Box::new(plans(&rows.collect::<Vec<_>>()))
        });
        group[index - first].as_ref().map_err(Clone::clone)
    }

    pub fn directions(&self, index: usize) -> Arc<Directions> {
        let row = self.row(index);
        let known =
            self.shared(index).directions.get_or_init(|| Box::new(Arc::new(Directions::new(&row))));
        if equalities(&row).eq(known.equalities.iter().copied()) {
            Arc::clone(known)
        } else {
            Arc::new(Directions::new(&row))
        }
    }

    /// Before truncation. It is empty for a box.
    pub fn constraint_sds(&self, index: usize) -> &[f64] {
        let sds = || {
            Box::new(self.row(index).loadings().column_iter().map(|column| column.norm()).collect())
        };
        if self.constraints.is_some() {
            self.shared(index).constraint_sds.get_or_init(sds)
        } else {
            &[]
        }
    }

    /// A point inside the constraints, which there must be.
    pub fn start(&self, index: usize) -> Result<Vec<f64>> {
        let row = self.row(index);
        self.factor(index)
            .map_or_else(|| start::by_search(&row), |factor| start::in_turn(&row, factor))
    }
}
