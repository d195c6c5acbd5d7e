//! Mazet, Brie and Idier (2005): positive normal variables from four proposals.
//!
//! ```text
//! cargo run --release --example positive_normal -- --out figures
//! ```

#[path = "support/figure.rs"]
mod figure;
#[path = "support/paper.rs"]
mod paper;

use std::collections::HashSet;
use std::f64::consts::{FRAC_PI_2, SQRT_2, TAU};
use std::path::Path;
use std::time::Instant;

use anyhow::Result;
use clap::Parser;
use figure::{BLUE, GREEN, GREY, INK, ORANGE, Panel, RED, RGBColor, steps};
use paper::{heading, row, standard_normal};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use truncnorm_gpu::unstable::Proposal::{self, *};
use truncnorm_gpu::unstable::{Region, attempt};
use truncnorm_gpu::{Backend, Law, Method, Options, Sampler, TruncatedNormal};

/// Each proposal, with a mean at which it is the best.
const PROPOSALS: [(Proposal, &str, RGBColor, f64); 4] = [
    (Normal, "1: normal", BLUE, 1.6),
    (FlatThenHalfNormal, "2: flat, then half-normal", GREEN, 1.0),
    (HalfNormal, "3: half-normal", ORANGE, -0.25),
    (Exponential, "4: exponential", RED, -0.6),
];

fn positive(m: f64) -> TruncatedNormal {
    TruncatedNormal::new(m, 1.0, 0.0, f64::INFINITY).expect("a finite mean is valid")
}

fn rate(m: f64) -> f64 {
    (m.hypot(2.0) - m) / 2.0
}

fn applies(proposal: Proposal, m: f64) -> bool {
    !(proposal == FlatThenHalfNormal && m < 0.0 || proposal == HalfNormal && m > 0.0)
}

/// The envelope over exp(-(x - m)²/2).
fn envelope(proposal: Proposal, m: f64, x: f64) -> f64 {
    match proposal {
        FlatThenHalfNormal | Exponential if x < 0.0 => 0.0,
        HalfNormal if x < m => 0.0,
        FlatThenHalfNormal if x < m => 1.0,
        Exponential => (rate(m) * (m + rate(m) / 2.0 - x)).exp(),
        _ => (-(x - m).powi(2) / 2.0).exp(),
    }
}

/// The area of the target over that of the envelope.
fn exact_acceptance(proposal: Proposal, m: f64) -> f64 {
    let envelope_area = match proposal {
        Normal => TAU.sqrt(),
        FlatThenHalfNormal => m + FRAC_PI_2.sqrt(),
        HalfNormal => FRAC_PI_2.sqrt(),
        Exponential => envelope(Exponential, m, 0.0) / rate(m),
    };
    if applies(proposal, m) {
        TAU.sqrt() * standard_normal().cdf(m) / envelope_area
    } else {
        f64::NAN
    }
}

fn measured_acceptance(proposal: Proposal, m: f64, attempts: u32, rng: &mut Pcg64) -> f64 {
    let law = positive(m);
    (0..attempts).filter_map(|_| attempt(&law, Region::Mazet(proposal), rng)).count() as f64
        / f64::from(attempts)
}

/// The mean between two others at which `is_below` turns false.
fn crossing(mut below: f64, mut above: f64, is_below: impl Fn(f64) -> bool) -> f64 {
    while above - below > 1e-12 {
        let middle = below.midpoint(above);
        *(if is_below(middle) { &mut below } else { &mut above }) = middle;
    }
    (below * 1e9).round() / 1e9 + 0.0
}

fn draw_proposals(out: &Path) -> Result<()> {
    let panels = PROPOSALS.map(|(proposal, name, colour, m)| {
        let target = steps(0.0..4.5, 150).map(|x| (x, (-(x - m).powi(2) / 2.0).exp()));
        Panel::new(
            &format!("Proposal {name}, at mean {m}"),
            ("x", -1.5..4.5),
            ("height", 0.0..1.25),
        )
        .bars("target", RGBColor(205, 205, 205), 0.03, target)
        .curve("envelope", colour, |x| envelope(proposal, m, x))
    });
    figure::save(&out.join("positive_proposals.svg"), (450, 260), 2, panels)
}

fn acceptance(out: &Path, rng: &mut Pcg64) -> Result<()> {
    let mut panel = Panel::new(
        "Acceptance: exact curves, measured dots",
        ("mean / sd", -3.0..3.0),
        ("acceptance", 0.0..1.02),
    )
    .legend_below();
    for (proposal, name, colour, _) in PROPOSALS {
        let means = steps(-3.0..3.0, 30).filter(|&m| applies(proposal, m));
        let dots: Vec<_> =
            means.map(|m| (m, measured_acceptance(proposal, m, 20_000, rng))).collect();
        panel =
            panel.curve(name, colour, |m| exact_acceptance(proposal, m)).dots("", colour, 3, dots);
    }

    heading("Mean at which two proposals cross (measured: ours)");
    let mut corners = Vec::new();
    for (name, published, left, right, range) in [
        ("4 and 3", "-0.257", Exponential, HalfNormal, -1.0..-0.1),
        ("3 and 2", "0", HalfNormal, FlatThenHalfNormal, -0.1..1.0),
        ("2 and 1", "1.2533", FlatThenHalfNormal, Normal, 1.0..2.0),
    ] {
        let is_better =
            |m| !applies(right, m) || exact_acceptance(left, m) > exact_acceptance(right, m);
        let exact = crossing(range.start, range.end, is_better);
        row(
            &format!("crossing of {name}"),
            published,
            exact,
            crossing(range.start, range.end, |m| Proposal::best(m) == left),
        );
        corners.push((exact, exact_acceptance(left, exact)));
    }

    heading("Acceptance of the best proposal");
    for m in [-7.5, -2.0, corners[0].0, 0.0, 0.5, corners[2].0, 2.0] {
        let (best, published) = (Proposal::best(m), if m == corners[0].0 { "0.797" } else { "" });
        row(
            &format!("acceptance at {m:.3}"),
            published,
            exact_acceptance(best, m),
            measured_acceptance(best, m, 1_000_000, rng),
        );
    }
    figure::save(
        &out.join("positive_acceptance.svg"),
        (760, 420),
        1,
        [panel.dots("crossings; the lowest is 0.797", INK, 5, corners)],
    )
}

/// The paper's baseline, in `f64`.
fn by_inversion(m: f64, u: f64) -> f64 {
    let erf = u + libm::erf(m / SQRT_2) * (u - 1.0);
    m + SQRT_2 * statrs::function::erf::erf_inv(erf)
}

fn inversion(out: &Path, rng: &mut Pcg64) -> Result<()> {
    const DRAWS: usize = 100_000;
    heading("100,000 draws");
    let mut panels = Vec::new();
    for m in [-7.5, -8.5] {
        let inverted: Vec<_> = (0..DRAWS).map(|_| by_inversion(m, rng.random())).collect();
        let law = Law::truncated_normal(m, 1.0, 0.0, f64::INFINITY);
        let ours = Sampler::new(Backend::Cpu)
            .sample(law, DRAWS, Options::new(1).method(Method::Mazet))?
            .values;
        for (name, colour, draws) in [("inversion", RED, inverted), ("ours", BLUE, ours)] {
            let distinct = draws
                .iter()
                .filter(|x| x.is_finite())
                .map(|x| x.to_bits())
                .collect::<HashSet<_>>()
                .len();
            let published = if (name, m) == ("inversion", -8.5) { "0" } else { "" };
            row(
                &format!("distinct finite values at {m}, {name}"),
                published,
                None,
                distinct as f64,
            );
            let title = format!("Mean {m}, {name}: {distinct} distinct finite values");
            let panel = Panel::new(&title, ("x", 0.0..0.8), ("density", 0.0..10.0))
                .histogram("", colour, 160, &draws);
            panels.push(panel.curve("exact density", GREY, |x| positive(m).pdf(x)));
        }
    }
    figure::save(&out.join("positive_inversion.svg"), (470, 260), 2, panels)
}

/// The paper's table 2. Its seconds were Matlab's, so both sides are given as ratios.
fn timing(rng: &mut Pcg64) {
    heading("Time over the mixed method's (exact: in attempts)");
    for (m, mixed, alone) in [
        (-2.0, 0.36, [11.094, f64::NAN, 0.39]),
        (0.0, 0.406, [0.485, 0.422, 0.454]),
        (0.5, 0.406, [0.375, 0.422, 0.515]),
        (2.0, 0.281, [0.297, 0.531, 0.813]),
    ] {
        let mut seconds = |proposal| {
            let (law, start) = (positive(m), Instant::now());
            let draws =
                std::iter::repeat_with(|| attempt(&law, Region::Mazet(proposal), rng)).flatten();
            std::hint::black_box(draws.take(100_000).sum::<f64>());
            start.elapsed().as_secs_f64()
        };
        let (best, baseline) = (Proposal::best(m), seconds(Proposal::best(m)));
        for ((number, proposal), published) in
            [(1, Normal), (2, FlatThenHalfNormal), (4, Exponential)].into_iter().zip(alone)
        {
            if applies(proposal, m) {
                let attempts = exact_acceptance(best, m) / exact_acceptance(proposal, m);
                row(
                    &format!("proposal {number} alone, at {m}"),
                    &format!("{:.2}", published / mixed),
                    attempts,
                    seconds(proposal) / baseline,
                );
            }
        }
    }
}

fn main() -> Result<()> {
    let (out, rng) = (paper::Args::parse().out, &mut Pcg64::seed_from_u64(2005));
    draw_proposals(&out)?;
    acceptance(&out, rng)?;
    inversion(&out, rng)?;
    timing(rng);
    Ok(())
}
