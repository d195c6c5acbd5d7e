//! The kinds of pass that a tile can go through.

use super::kernels::Kernel;
use super::points;
use super::queue::Queue;
use super::squeeze::{CellSqueeze, ExponentialSqueeze, Squeeze};
use super::tile::{Flags, Outcome, TILE, Tile};
use crate::batch::Batch;
use crate::simd::{Vector, apart};
use crate::{Method, Options};

#[derive(Clone, Copy)]
pub(super) enum Pass {
    CellSqueeze,
    ExponentialSqueeze,
    /// The attempt of this number in full, for the block whose first element has these options.
    Attempt(u32, Options),
}

pub(super) struct Passes<V: Vector> {
    cells: CellSqueeze<V>,
    exponentials: ExponentialSqueeze<V>,
    kernel: Kernel<V>,
    /// The elements that need another pass.
    pub undone: Queue,
    /// The invalid and the extreme, which need the scalar code.
    pub unusual: Queue,
    /// Whether a squeeze should look for points. A full attempt finds any that it leaves.
    pub has_points: bool,
}

impl<V: Vector> Passes<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        Passes {
            cells: CellSqueeze::new(isa, batch),
            exponentials: ExponentialSqueeze::new(isa, batch),
            kernel: Kernel::new(isa, batch),
            undone: Queue::default(),
            unusual: Queue::default(),
            has_points: false,
        }
    }

    /// Stores a draw for each element of `tile`, which stands unless the element is queued.
    #[inline(always)]
    pub fn run(
        &mut self,
        isa: V::Isa,
        pass: Pass,
        tile: &Tile<V::Real>,
        draws: &mut [V::Real; TILE],
    ) {
        let mut outcome = Outcome::default();
        let mut has_points = self.has_points;
        match pass {
            Pass::CellSqueeze => self.cells.run(isa, tile, draws, &mut outcome.undone),
            Pass::ExponentialSqueeze => {
                self.exponentials.run(isa, tile, draws, &mut outcome.undone)
            }
            Pass::Attempt(number, options) => {
                apart!(isa, self.kernel.run(isa, options, number, *tile, draws, &mut outcome));
                // Mazet's method, which gamma runs under too, refuses equal bounds.
                has_points = options.method != Method::Mazet && outcome.unusual != Flags::default();
            }
        }
        if has_points {
            apart!(isa, points::settle::<V>(isa, *tile, draws, &mut outcome));
        }
        if outcome.unusual != Flags::default() {
            self.unusual.push::<V>(isa, tile.positions, &outcome.unusual);
        }
        self.undone.push::<V>(isa, tile.positions, &outcome.undone);
    }
}
