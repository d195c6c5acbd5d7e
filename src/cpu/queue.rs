//! The positions of the elements of a block that wait for a later pass.

use fearless_simd::prelude::*;
use fearless_simd::{mask16x32, u8x16, u16x8, u16x32};

use super::tile::{Flags, TILE};
use crate::simd::Vector;

/// For each subset of eight positions, the shuffle of bytes that moves it to the front.
static TO_FRONT: [[u8; 16]; 256] = {
    let mut shuffles = [[0; 16]; 256];
    let mut set = 0_usize;
    while set < 256 {
        let (mut rest, mut slot) = (set, 0);
        while rest != 0 {
            let byte = 2 * rest.trailing_zeros() as u8;
            (shuffles[set][slot], shuffles[set][slot + 1]) = (byte, byte + 1);
            (rest, slot) = (rest & (rest - 1), slot + 2);
        }
        set += 1;
    }
    shuffles
};

/// Enough spare room to store a vector of positions at any offset that fits in a byte.
const ROOM: usize = u8::MAX as usize + 32;

/// A list of positions that grows by a tile at a time.
#[derive(Default)]
pub(super) struct Queue {
    /// With spare room after the first `len`, for whole vectors to be stored in.
    positions: Vec<u16>,
    len: usize,
}

impl Queue {
    pub fn len(&self) -> usize {
        self.len
    }

    /// Adds the `chosen` ones of a tile's positions, with no branch to mispredict.
    #[inline(always)]
    pub fn push<V: Vector>(&mut self, isa: V::Isa, positions: &[u16; TILE], chosen: &Flags) {
        // A count of one byte cannot leave the room, and so needs no check.
        let (room, mut count) = (self.room(), 0_u8);
        // AVX-512 has an instruction for this. Elsewhere, `compress` is slower than the table.
        let width = if <V::Isa as Simd>::u16s::LEN == 32 { 32 } else { 8 };
        for (n, run) in positions.chunks_exact(width).enumerate() {
            let (set, room) = (chosen.bits::<V>(n * width, width), &mut room[count.into()..]);
            if width == 32 {
                let mask = mask16x32::from_bitmask(isa, set);
                u16x32::from_slice(isa, run).compress(mask).store_slice(&mut room[..32]);
            } else {
                let shuffle = u8x16::load_array(isa, TO_FRONT[set as usize]);
                let moved = u16x8::from_slice(isa, run).swizzle_dyn_within_blocks(shuffle);
                moved.store_slice(&mut room[..8]);
            }
            count += set.count_ones() as u8;
        }
        self.len += usize::from(count);
    }

    /// Empties the queue into `positions`.
    pub fn move_to(&mut self, positions: &mut Vec<u16>) {
        positions.extend(&self.positions[..std::mem::take(&mut self.len)]);
    }

    /// The spare room after the last position, grown if need be.
    #[inline(always)]
    fn room(&mut self) -> &mut [u16] {
        if self.positions.len() < self.len + ROOM {
            self.positions.resize(2 * (self.len + ROOM), 0);
        }
        &mut self.positions[self.len..][..ROOM]
    }
}
