//! The parameters of a multivariate batch, and the set-up that is cached with them.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64};

use nalgebra::DMatrix;
use once_cell::race::OnceBox;

use super::directions::{Directions, equalities};
use super::factor::{Factor, independent};
use super::matrices::{Matrices, Shared};
use super::parameters::Row;
use super::rectangle::Rectangle;
use super::saddle_point::LANES;
use super::start;
use super::tilting::{Tilting, tiltings};
use super::tilting_cache::TiltingCache;
use crate::{Result, threads};

/// The memory for the directions of one batch, in bytes, beyond a set for each matrix.
const DIRECTIONS_BUDGET: usize = 64 << 20;

/// A parameter with one row, or one for each law.
pub(super) struct Parameter {
    pub values: Vec<f64>,
    pub width: usize,
}

impl Parameter {
    fn row(&self, i: usize) -> &[f64] {
        if self.values.len() == self.width {
            &self.values
        } else {
            &self.values[i * self.width..][..self.width]
        }
    }
}

/// All the data of a batch, which its clones and selections share.
pub(super) struct Storage {
    pub rows: usize,
    /// The mean, the lower bounds and the upper bounds.
    pub parameters: [Parameter; 3],
    pub constraints: Option<DMatrix<f64>>,
    pub matrices: Matrices,
    /// Which matrix each row has. If this is `None`, there is one matrix, or one for each row.
    pub matrix_of_row: Option<Vec<usize>>,
    /// Each row's pattern, where rows with one matrix may differ in which constraints are
    /// equalities.
    pattern_of_row: Option<Vec<usize>>,
    /// The directions of the first patterns. Those of any others are made when they are needed.
    directions: Vec<OnceBox<Arc<Directions>>>,
    tiltings: TiltingCache,
    pub findings: Vec<Findings>,
    /// Whether any row has a singular covariance, or a bound that no number meets.
    pub has_improper_rows: bool,
}

/// The results that are cached for one row.
pub(super) struct Findings {
    /// Whether `f32` is known to be fine enough for the row.
    pub fits_f32: AtomicBool,
    /// The bits of the log of the density's normalising constant, or of NaN until that is known.
    pub ln_normaliser: AtomicU64,
}

impl Storage {
    pub fn new(
        rows: usize,
        parameters: [Parameter; 3],
        constraints: Option<DMatrix<f64>>,
        matrices: Matrices,
        matrix_of_row: Option<Vec<usize>>,
    ) -> Storage {
        let ([d, m, _], unknown) = (parameters.each_ref().map(|it| it.width), f64::NAN.to_bits());
        let blank = |_| Findings { fits_f32: false.into(), ln_normaliser: unknown.into() };
        let has_improper_rows = matrices.has_singular
            || parameters[1].values.contains(&f64::INFINITY)
            || parameters[2].values.contains(&f64::NEG_INFINITY);
        let mut storage = Storage {
            rows,
            parameters,
            constraints,
            matrices,
            matrix_of_row,
            pattern_of_row: None,
            directions: Vec::new(),
            tiltings: TiltingCache::new(rows, d),
            findings: (0..rows).map(blank).collect(),
            has_improper_rows,
        };
        if storage.constraints.is_some() {
            let mut kept = storage.matrices.len();
            if (0..rows).any(|i| !equalities(&storage.row(i)).eq(equalities(&storage.row(0)))) {
                let mut numbers = HashMap::new();
                let number = |i: usize| {
                    let (pattern, next) =
                        (Vec::from_iter(equalities(&storage.row(i))), numbers.len());
                    *numbers.entry((storage.matrix(i), pattern)).or_insert(next)
                };
                storage.pattern_of_row = Some((0..rows).map(number).collect());
                kept = numbers.len().min(kept + DIRECTIONS_BUDGET / (8 * d * (2 * d + m) + 300));
            }
            storage.directions.resize_with(kept, OnceBox::new);
        }
        storage
    }

    /// The index of the row's matrix in `matrices`.
    fn matrix(&self, index: usize) -> usize {
        let plain = if self.matrices.len() == 1 { 0 } else { index };
        self.matrix_of_row.as_ref().map_or(plain, |which| which[index])
    }

    /// A number that rows share if they have the same matrix and, under constraints, the same
    /// equalities. A sweep moves all the chains of one pattern along the same lines.
    pub fn pattern(&self, index: usize) -> usize {
        self.pattern_of_row.as_ref().map_or_else(|| self.matrix(index), |which| which[index])
    }

    pub fn has_one_pattern(&self) -> bool {
        self.matrices.len() == 1 && self.pattern_of_row.is_none()
    }

    fn shared(&self, index: usize) -> &Shared {
        self.matrices.get(self.matrix(index))
    }

    /// The row's mean, lower bounds and upper bounds.
    #[inline]
    pub fn vectors(&self, index: usize) -> [&[f64]; 3] {
        let [mean, lower, upper] = &self.parameters;
        [mean.row(index), lower.row(index), upper.row(index)]
    }

    /// The row as a rectangle, if it is a box in two dimensions with no variance of 0.
    pub fn rectangle(&self, index: usize) -> Option<Rectangle> {
        let &[first, above, below, second] = self.matrices.planar.get(self.matrix(index))?;
        let (variances, covariance) = ([first, second], above.midpoint(below));
        let [mean, lower, upper] = self.vectors(index).map(|values| [values[0], values[1]]);
        (first.min(second) > 0.0).then_some(Rectangle { mean, variances, covariance, lower, upper })
    }

    pub fn row(&self, index: usize) -> Row<'_> {
        let [mean, lower, upper] = self.vectors(index);
        let (geometry, constraints) = (&self.shared(index).geometry, self.constraints.as_ref());
        Row { index, mean, lower, upper, geometry, constraints }
    }

    /// The row's factor in the constraints' given order, or `None` if they are linearly dependent.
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

    /// The number of consecutive rows whose tiltings the cache can hold.
    pub fn rows_kept(&self) -> usize {
        self.tiltings.capacity()
    }

    /// The tiltings of these distinct `rows`. Any that are not in the cache are made and put there.
    pub fn cached_tiltings(&self, rows: &[usize]) -> Result<Vec<Result<Arc<Tilting>>>> {
        let mut found = Vec::from_iter(rows.iter().map(|&i| (i, self.tiltings.get(i))));
        let mut missing = Vec::from_iter(found.iter_mut().filter(|(_, tilting)| tilting.is_none()));
        let made = self.new_tiltings(&Vec::from_iter(missing.iter().map(|(i, _)| *i)))?;
        for ((i, slot), tilting) in missing.iter_mut().zip(made) {
            self.tiltings.put(*i, slot.insert(tilting.map(Arc::new)));
        }
        Ok(found.into_iter().filter_map(|(_, tilting)| tilting).collect())
    }

    /// Makes the tiltings of these `rows`, in parallel.
    pub fn new_tiltings(&self, rows: &[usize]) -> Result<Vec<Result<Tilting>>> {
        let mut made = Vec::from_iter(rows.iter().map(|_| None));
        let task = LANES * (128 / self.parameters[0].width).clamp(1, 8);
        threads::for_each_chunk(
            &mut made,
            |_| task,
            || (),
            |(), start, made| {
                let mut solvable = Vec::with_capacity(made.len());
                for (slot, &i) in made.iter_mut().zip(&rows[start..]) {
                    match self.row_with_factor(i) {
                        Ok(row) => solvable.push(row),
                        Err(error) => *slot = Some(Err(error)),
                    }
                }
                let unsolved = made.iter_mut().filter(|slot| slot.is_none());
                unsolved.zip(tiltings(&solvable)).for_each(|(slot, it)| *slot = Some(it));
                Ok(())
            },
        )?;
        Ok(made.into_iter().flatten().collect())
    }

    /// The row and its factor. Fails if the row has no exact draws.
    fn row_with_factor(&self, index: usize) -> Result<(Row<'_>, &Arc<Factor>)> {
        let row = self.row(index);
        if self.has_improper_rows {
            row.check_proper()?;
        }
        let Some(factor) = self.factor(index) else {
            self.start(index)?;
            return Err(row.error("the constraints depend on each other, as more than d of them must, and only gibbs draws under such constraints"));
        };
        Ok((row, factor))
    }

    /// The lines that the row's Gibbs sweeps move along.
    pub fn directions(&self, index: usize) -> Arc<Directions> {
        let make = || Arc::new(Directions::new(&self.row(index)));
        match self.directions.get(self.pattern(index)) {
            Some(kept) => Arc::clone(kept.get_or_init(|| Box::new(make()))),
            None => make(),
        }
    }

    /// The sd of each constraint before truncation. The slice is empty for a box.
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

    /// A point inside the row's region. The region must have constraints, and not be a box.
    pub fn start(&self, index: usize) -> Result<Vec<f64>> {
        let row = self.row(index);
        self.factor(index)
            .map_or_else(|| start::by_search(&row), |factor| start::in_turn(&row, factor))
    }
}
