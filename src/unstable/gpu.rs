//! GPU hooks for tests and benchmarks: the kernels' WGSL, a baseline kernel, and a way to run a
//! small shader.

use wgpu::BufferUsages as Usage;

use crate::gpu::device::{buffer, filled_buffer};
use crate::gpu::kernel::{Input, Kernel, Program, VectorProgram};
use crate::gpu::platform::guarded;
use crate::gpu::precision::{F64_FEATURES, Precision};
use crate::gpu::readback::Readback;
pub use crate::gpu::sizes::Breadth;
use crate::gpu::{Library, Step, Table};
use crate::sampler::auto::{Choice, Job, Record};
use crate::threads::{self, Wait, finish, lock};
use crate::{Error, Float, Law, Method, Options, Result, Sampler};

/// Returns the least lengths of a batch in `f32` for which `auto` would take the first adapter, if
/// that were hardware. For each count of `arrays` there are two: in a new process, and once the
/// adapter has been opened and measured.
///
/// # Errors
/// Fails if the timing trial does not finish.
pub fn break_even(arrays: [usize; 2]) -> Result<[[Option<u64>; 2]; 2]> {
    let (sampler, job) = (Sampler::measuring_any_adapter(), Job::of_elements(1, 0));
    sampler.measure(job);
    let record = sampler.auto.as_ref().map(|auto| lock(&auto.records)[job.kind as usize]);
    let Some(record @ Record::Measured(_)) = record else {
        return Err(Error::Device("the trial failed".into()));
    };
    let least = |arrays: usize, is_new: bool| {
        let mut lengths = (30..160).map(|tenths| 10_f64.powf(f64::from(tenths) / 10.0) as u64);
        lengths.find(|&len| {
            let choice = |record: Record, is_open| {
                record.choose(Job::of_elements(len, arrays), is_open, threads::count())
            };
            choice(record, true) == Choice::Gpu
                && (!is_new || choice(Record::Untried, false) == Choice::Trial)
        })
    };
    Ok(arrays.map(|arrays| [true, false].map(|is_new| least(arrays, is_new))))
}

/// Returns the name and WGSL of each kernel as a GPU gets it, with no array among its parameters
/// and with as many as it takes.
pub fn kernels(features: wgpu::Features) -> Vec<(String, String)> {
    use Input::{Array, Single};
    let methods = [Method::Auto, Method::Mazet, Method::Chopin];
    let programs =
        methods.map(|method| (method.to_string(), Program::TruncatedNormal(method), [Array; 4]));
    let others = [
        ("gamma".to_owned(), Program::Gamma, [Array, Array, Single, Single]),
        ("floor".to_owned(), Program::Floor, [Array; 4]),
    ];
    let precisions = [(Precision::F32, ""), (Precision::F64, ", f64")];
    let precisions = &precisions[..if features.contains(F64_FEATURES) { 2 } else { 1 }];
    let variants = precisions.iter().flat_map(|&(precision, suffix)| {
        programs.iter().chain(&others).flat_map(move |(name, program, arrays)| {
            [("singles", [Single; 4]), ("arrays", *arrays)].map(|(kind, inputs)| {
                (format!("{name}, {kind}{suffix}"), Kernel::Sample(*program, inputs, precision))
            })
        })
    });
    let vectors = [(true, "box"), (false, "constraints")].into_iter().flat_map(|(is_box, kind)| {
        [("exact", VectorProgram::Exact { is_box }), ("gibbs", VectorProgram::Gibbs { is_box })]
            .map(|(name, program)| (format!("{name}, {kind}, d = 8"), Kernel::Vectors(program, 8)))
    });
    let kernels = variants.chain(vectors).chain([("advance".to_owned(), Kernel::Advance)]);
    kernels.map(|(name, kernel)| (name, kernel.wgsl(features, false))).collect()
}

/// Binds two steps in either precision: the one that [`Sampler::bind`] gives, and a baseline whose
/// kernel only loads, runs Philox and stores.
///
/// # Errors
/// Fails if a buffer range does not suit, or if the device fails.
pub fn bind_with_floor<T: Float>(
    sampler: &Sampler,
    law: Law<T>,
    out: wgpu::BufferSlice,
) -> Result<[Step; 2]> {
    let bind = |program| Step::new(&*sampler.context()?, program, law, out, Options::new(1));
    Ok([bind(Program::of(law.family, Method::Auto))?, bind(Program::Floor)?])
}

/// Makes a storage buffer of `size` bytes that can be copied to and from.
///
/// # Errors
/// Fails if the device refuses the buffer.
pub fn storage(device: &wgpu::Device, size: usize) -> Result<wgpu::Buffer> {
    guarded(device, || buffer(device, size, Usage::STORAGE | Usage::COPY_SRC))
}

/// Submits what `record` records, then reads all of `source`.
///
/// # Errors
/// Fails if the device refuses the work or is lost.
pub fn run_and_read<T: bytemuck::Pod>(
    device: &wgpu::Device,
    source: &wgpu::Buffer,
    record: impl FnOnce(&mut wgpu::CommandEncoder),
) -> Result<Vec<T>> {
    finish(read_after(device, source, record, Wait::Here("run_and_read_async")))
}

/// Submits what `record` records, then reads all of `source`, as a future.
///
/// # Errors
/// Fails if the device refuses the work or is lost.
pub async fn run_and_read_async<T: bytemuck::Pod>(
    device: &wgpu::Device,
    source: &wgpu::Buffer,
    record: impl FnOnce(&mut wgpu::CommandEncoder),
) -> Result<Vec<T>> {
    read_after(device, source, record, Wait::Elsewhere).await
}

async fn read_after<T: bytemuck::Pod>(
    device: &wgpu::Device,
    source: &wgpu::Buffer,
    record: impl FnOnce(&mut wgpu::CommandEncoder),
    wait: Wait,
) -> Result<Vec<T>> {
    Readback::after(device, source, record)?
        .read(wait, |[bytes]| Ok(bytemuck::pod_collect_to_vec(bytes)))
        .await
}

/// Replaces each item of `items` by `map(item, index)`, a WGSL function on `array<u32, N>` that
/// `source` defines. A table, if `source` reads one, is at group 0, binding 1.
///
/// # Errors
/// Fails if `source` does not compile, or if the device fails.
pub async fn map_items<const N: usize>(
    device: &wgpu::Device,
    source: &str,
    items: &[[u32; N]],
) -> Result<Vec<[u32; N]>> {
    let source = format!(
        "{source}
        @group(0) @binding(0) var<storage, read_write> items: array<array<u32, {N}>>;
        @compute @workgroup_size(64)
        fn main(@builtin(global_invocation_id) id: vec3u) {{
            if id.x < {}u {{ items[id.x] = map(items[id.x], id.x); }}
        }}",
        items.len()
    );
    let table = Table::new(device)?;
    let (data, pipeline, group) = guarded(device, || {
        let bytes = bytemuck::cast_slice(items.as_flattened());
        let data = filled_buffer(device, bytes, Usage::STORAGE | Usage::COPY_SRC);
        let ty = wgpu::BufferBindingType::Storage { read_only: false };
        let ty =
            wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let entries =
            &[wgpu::BindGroupLayoutEntry { ty, ..Table::layout_entry(0) }, Table::layout_entry(1)];
        let layout = &device
            .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries });
        let layouts = wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(layout)],
            ..Default::default()
        };
        let pipeline = crate::gpu::device::compile(
            device,
            source,
            Some(&device.create_pipeline_layout(&layouts)),
        );
        let entries = &[
            wgpu::BindGroupEntry { binding: 0, resource: data.as_entire_binding() },
            table.entry(1),
        ];
        let group =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
        (data, pipeline, group)
    })?;
    let words: Vec<u32> = run_and_read_async(device, &data, |encoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(items.len().div_ceil(64) as u32, 1, 1);
    })
    .await?;
    Ok(words.as_chunks().0.to_vec())
}

/// Returns the whole WGSL library in `f32` or `f64`, with its table at group 0, binding 0.
/// `wide_multiply` lets Philox use 64-bit integers.
pub fn library_wgsl(is_f64: bool, wide_multiply: bool) -> String {
    let features = if wide_multiply { F64_FEATURES } else { wgpu::Features::empty() };
    library(is_f64).features(features).wgsl()
}

/// Returns what [`library_wgsl`] does, for a translation in which every branch becomes a select.
pub fn branchless_library_wgsl(is_f64: bool) -> String {
    library(is_f64).branchless().wgsl()
}

fn library(is_f64: bool) -> Library {
    Library::with_table(0, 0).in_precision(if is_f64 { Precision::F64 } else { Precision::F32 })
}
