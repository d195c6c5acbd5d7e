//! The passes per draw that a 32-lane wave makes in the `auto` kernel, by replaying its attempts.

use anyhow::Result;
use rayon::prelude::*;
use truncnorm_gpu::Options;
use truncnorm_gpu::unstable::{self, Workload};

const WAVE: usize = 32;
const WAVES: usize = 500;

/// `later[lane]` has the later attempts of each of the lane's elements. The wave makes one pass for
/// each element, then returns to each lane's first unsettled one for as long as any lane needs,
/// then to each lane's second, and so on.
fn passes(later: &[Vec<u32>]) -> u32 {
    let unsettled: Vec<Vec<_>> =
        later.iter().map(|lane| lane.iter().filter(|&&n| n > 0).collect()).collect();
    let longest = |turn: usize| unsettled.iter().filter_map(|lane| lane.get(turn).copied()).max();
    later[0].len() as u32 + (0..).map_while(longest).sum::<u32>()
}

pub fn print() -> Result<()> {
    println!(
        "\n| Workload | Attempts per draw | Passes per draw | The same in a small batch |\n|---|--:|--:|--:|"
    );
    for workload in Workload::ALL {
        let most = 2 * unstable::gpu::rounds(Workload::LEN);
        let len = WAVES * WAVE * most;
        let columns = workload.columns::<f32>(len);
        let replay =
            |i: usize| unstable::later_attempts(columns.row(i), Options::new(1).offset(i as u64));
        let later = (0..len).into_par_iter().map(replay).collect::<Result<Vec<_>, _>>()?;

        // Elements are independent and alike, so it does not matter which a wave is dealt.
        let [large, small] = [most, 2].map(|each| {
            let waves = later
                .chunks(WAVE * each)
                .map(|wave| wave.chunks(each).map(<[u32]>::to_vec).collect::<Vec<_>>());
            f64::from(waves.map(|wave| passes(&wave)).sum::<u32>()) / (len / WAVE) as f64
        });
        let attempts = f64::from(later.iter().map(|&n| n.max(1)).sum::<u32>()) / len as f64;
        println!("| {} | {attempts:.3} | {large:.2} | {small:.2} |", workload.name());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_wave_waits_for_its_slowest_lane_at_each_turn() {
        assert_eq!(super::passes(&[vec![0, 2, 0, 1], vec![3, 0, 0, 0]]), 4 + 3 + 1);
    }
}
