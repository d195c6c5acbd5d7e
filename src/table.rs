//! The table of Chopin's cells that the `cpu` and `gpu` backends read, built from its definition.
//!
//! It covers exp(-z²/2) for z ≥ 0. Each cell starts where the last one ends and is as wide as it
//! can be while its height, area / width, still bounds the density. Rounding a width down only
//! raises the height, so the areas are exactly equal and the envelope holds.

use once_cell::race::OnceBox;

use crate::constants::{CELL_UNIT, CELLS_PER_AREA, GRID_DENSITY, GRID_PHASE, HALF_CELLS};

pub(crate) const GRID_POINTS: usize = 4096;

#[derive(Clone, Copy)]
pub(crate) struct Table {
    /// From the top: 20 bits of inner edge, 9 of width and 3 of the width's left shift, in
    /// [`CELL_UNIT`]s. The last is the tail, whose width is the mean of an exponential envelope.
    pub cells: [u32; HALF_CELLS as usize],
    /// The cell that holds each grid point.
    pub grid: [u16; GRID_POINTS],
}

impl Table {
    /// Built on first use. The cell takes no lock, so a `fork` cannot catch it held.
    pub fn get() -> &'static Table {
        static TABLE: OnceBox<Table> = OnceBox::new();
        TABLE.get_or_init(|| Box::new(Table::build()))
    }

    /// Uses `libm`, not the platform's functions, so that every machine builds the same table.
    fn build() -> Table {
        let unit = f64::from(CELL_UNIT);
        let mut cells = [0; HALF_CELLS as usize];
        let mut edge = 0_u32;
        for (number, word) in (1..).zip(&mut cells) {
            let z = f64::from(edge) * unit;
            let widest = if number < HALF_CELLS {
                libm::exp(z * z / 2.0) / f64::from(CELLS_PER_AREA)
            } else {
                2.0 / (z + libm::sqrt(z * z + 4.0))
            };
            let units = ((widest / unit) as u32).min(0x1ff << 7);
            let shift = units.ilog2().saturating_sub(8);
            *word = edge << 12 | (units >> shift) << 3 | shift;
            edge += units >> shift << shift;
        }
        let grid = std::array::from_fn(|point| {
            let z = (point as f64 - f64::from(GRID_PHASE)) / f64::from(GRID_DENSITY);
            cells[1..].partition_point(|word| f64::from(word >> 12) * unit <= z) as u16
        });
        Table { cells, grid }
    }

    /// The table as the shaders read it: the cells, then the grid at two points a word.
    #[cfg(feature = "gpu")]
    pub fn words(&self) -> Vec<u32> {
        let pairs = self.grid.chunks(2).map(|pair| u32::from(pair[0]) | u32::from(pair[1]) << 16);
        self.cells.iter().copied().chain(pairs).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::constants::GRID_END;

    fn cells() -> Vec<(f64, f64)> {
        let scale = |units: u32| f64::from(units) * f64::from(CELL_UNIT);
        let unpack = |word: &u32| (scale(word >> 12), scale((word >> 3 & 0x1ff) << (word & 7)));
        Table::get().cells.iter().map(unpack).collect()
    }

    #[test]
    fn cells_tile_the_line_and_bound_the_density_closely() {
        let cells = cells();
        assert_eq!(cells[0].0, 0.0);
        for pair in cells.windows(2) {
            let (edge, width) = pair[0];
            assert_eq!(edge + width, pair[1].0);
            let filled = (-edge * edge / 2.0).exp() * width * f64::from(CELLS_PER_AREA);
            assert!(filled <= 1.0 && filled > 0.993, "{filled} at {edge}");
        }
    }

    #[test]
    fn the_last_region_just_covers_the_tail() {
        let (edge, spread) = *cells().last().unwrap();
        let contact = 1.0 / spread - edge;
        let filled = ((contact * contact - edge * edge) / 2.0).exp() * spread;
        let filled = filled * f64::from(CELLS_PER_AREA);
        assert!(filled <= 1.0 && filled > 0.95, "{filled}");
        assert!(edge < f64::from(GRID_END), "{edge}");
    }

    #[test]
    fn the_grid_brackets_the_floats_on_either_side_of_every_edge() {
        let grid = Table::get().grid;
        let point = |z: f32| (z * GRID_DENSITY + GRID_PHASE) as usize;
        for (number, (edge, _)) in cells().into_iter().enumerate().skip(1) {
            for (z, cell) in [((edge as f32).next_down(), number - 1), (edge as f32, number)] {
                assert!((grid[point(z)]..=grid[point(z) + 1]).contains(&(cell as u16)), "{z}");
            }
        }
    }
}
