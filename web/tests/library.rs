//! The library in a browser: what the page itself does not call.

use anyhow::{Result, ensure};
use truncnorm_gpu::gpu::GibbsInputs;
use truncnorm_gpu::unstable::gpu::{run_and_read_async, storage};
use truncnorm_gpu::{
    Backend, Error, Law, MultivariateTruncatedNormal, Options, Sampler, validation,
};
use wasm_bindgen::prelude::*;

/// Runs the test of this name.
#[wasm_bindgen]
pub async fn run(name: &str) -> Result<(), JsError> {
    let result = match name {
        "the CPU at any size" => cpu_at_any_size(),
        "blocking calls" => blocking_calls().await,
        "long batches" => long_batches().await,
        "steps" => steps().await,
        "a failing device" => failing_device().await,
        _ => return Err(JsError::new("there is no such test")),
    };
    result.map_err(|error| JsError::new(&format!("{error:#}")))
}

fn law() -> Law<'static, f32> {
    Law::truncated_normal(-1.0, 1.0, 0.0, f32::INFINITY)
}

fn options() -> Options {
    Options::new(1).offset(u32::MAX.into())
}

fn orthant() -> Result<MultivariateTruncatedNormal> {
    Ok(MultivariateTruncatedNormal::builder(2)
        .covariance(&[1.0, 0.5, 0.5, 1.0])
        .lower(0.0)
        .build()?)
}

fn cpu_at_any_size() -> Result<()> {
    let auto = Sampler::default();
    ensure!(auto.device_info()?.api == "SIMD128" && truncnorm_gpu::devices()?.len() == 1);
    let draws = auto.sample(law(), 150_000_000, options())?;
    let last = auto.sample(law(), 9, options().offset(u64::from(u32::MAX) + 149_999_991))?;
    ensure!(draws.backend == Backend::Cpu && draws.values.ends_with(&last.values));
    ensure!(matches!(auto.sample(law(), 2_000_000_000, options()), Err(Error::OutOfMemory { .. })));
    Ok(())
}

async fn blocking_calls() -> Result<()> {
    let names = |result: Result<(), Error>, name: &str| {
        ensure!(
            result.as_ref().is_err_and(|error| error.to_string().contains(name)),
            "{name}: {result:?}"
        );
        Ok(())
    };
    let (gpu, vectors) = (Sampler::new(Backend::Gpu), orthant()?);
    names(gpu.device().map(drop), "device_async")?;
    names(truncnorm_gpu::gpu::adapters().map(drop), "device_async")?;
    for _ in 0..2 {
        names(gpu.sample(law(), 1, options()).map(drop), "sample_async")?;
        names(
            gpu.fill_multivariate(&vectors, &mut [0.0_f32; 2], options()).map(drop),
            "fill_multivariate_async",
        )?;
        names(gpu.gibbs(&vectors, &mut [0.0_f32; 2], 1, options()).map(drop), "gibbs_async")?;
        gpu.device_async().await?;
    }
    let out = storage(&gpu.device()?.0, 4)?;
    names(gpu.bind(law(), out.slice(..), options())?.status().map(drop), "status_async")?;
    names(gpu.sample_async(Law::normal(0.0_f64, 1.0), 1, options()).await.map(drop), "f32 only")
}

async fn long_batches() -> Result<()> {
    let mut means = Vec::from_iter((0..4_300_001).map(|i| (i % 99) as f32 / 10.0 - 6.0));
    let (gpu, law) = (Sampler::new(Backend::Gpu), Law::truncated_normal(&means, 1.0, 0.0, 9.0));
    let (ours, twins) = (
        gpu.sample_async(law, means.len(), options()).await?,
        Sampler::default().sample(law, means.len(), options())?,
    );
    ensure!(
        ours.backend == Backend::Gpu
            && validation::agreement(law, &ours.values, &twins.values)?.passed()
    );
    means[1_200_000] = f32::NAN;
    let refused = gpu.sample_async(Law::normal(&means, 1.0), means.len(), options()).await;
    ensure!(matches!(refused, Err(Error::InvalidParameter { index: 1_200_000, .. })));
    Ok(())
}

async fn steps() -> Result<()> {
    let (device, queue) = Sampler::new(Backend::Gpu).device_async().await?;
    let (gpu, out, vectors) =
        (Sampler::with_device(&device, &queue), storage(&device, 4000)?, orthant()?);
    let step = gpu.bind(law(), out.slice(..), options())?;
    let mut chains: Vec<f32> =
        run_and_read_async(&device, &out, |encoder| (0..3).for_each(|_| step.record(encoder)))
            .await?;
    ensure!(chains == gpu.sample_async(law(), 1000, options().stream(2)).await?.values);

    let sweep = gpu.bind_gibbs(&vectors, out.slice(..), GibbsInputs::default(), options())?;
    let moved: Vec<f32> =
        run_and_read_async(&device, &out, |encoder| (0..3).for_each(|_| sweep.record(encoder)))
            .await?;
    gpu.gibbs_async(&vectors, &mut chains, 3, options()).await?;
    ensure!(moved == chains);
    for status in [step.status_async().await?, sweep.status_async().await?] {
        ensure!(status.is_ok() && status.stream == 3, "{status:?}");
    }
    Ok(())
}

async fn failing_device() -> Result<()> {
    let gpu = Sampler::new(Backend::Gpu);
    let expected = gpu.sample_async(law(), 9, options()).await?;
    let (device, _) = gpu.device()?;
    // A browser refuses later, and the next wait reports it.
    storage(&device, 1 << 30)?;
    let late = gpu.sample_async(law(), 9, options()).await;
    ensure!(matches!(&late, Err(Error::Device(text)) if text.contains("exceeds")), "{late:?}");

    gpu.device_async().await?.0.destroy();
    ensure!(matches!(gpu.sample_async(law(), 9, options()).await, Err(Error::Device(_))));
    ensure!(gpu.sample_async(law(), 9, options()).await? == expected);
    Ok(())
}
