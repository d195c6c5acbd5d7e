//! The wgpu plumbing that the Gibbs samplers share: a device, one shader with its buffers, and a
//! loop of sweeps.

#![allow(dead_code, reason = "each example uses a part")]

use anyhow::{Context, Result, ensure};
use truncnorm_gpu::gpu::{Library, Table};
use truncnorm_gpu::wgpu::util::DeviceExt;
use truncnorm_gpu::wgpu::{self, BufferUsages};

/// The threads in a workgroup of every kernel here.
pub const LANES: usize = 64;
/// Elements drawn in one submission, which keeps it far below any watchdog.
const PER_SUBMISSION: usize = 1 << 20;

/// A device of our own, with default limits and no optional feature.
pub struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

impl Gpu {
    pub fn open() -> Result<Gpu> {
        let instance =
            wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
        let adapter = pollster::block_on(instance.request_adapter(&Default::default()))
            .context("no GPU adapter")?;
        eprintln!("sampling on {}", adapter.get_info().name);
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        Ok(Gpu { device, queue })
    }

    pub fn buffer(&self, values: &[f32]) -> Result<wgpu::Buffer> {
        let limit = self.device.limits().max_storage_buffer_binding_size;
        ensure!(
            size_of_val(values) as u64 <= limit,
            "the problem needs a buffer of more than {limit} bytes"
        );
        let (contents, usage) =
            (bytemuck::cast_slice(values), BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        Ok(self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents,
            usage,
        }))
    }

    /// Compiles `source` after the library. Buffer `k` is at binding `k`, and the table follows them.
    pub fn shader(&self, source: &str, buffers: &[&wgpu::Buffer]) -> Result<Shader> {
        let (device, table, table_binding) =
            (&self.device, Table::new(&self.device)?, buffers.len() as u32);
        let source = wgpu::ShaderSource::Wgsl(
            (Library::with_table(0, table_binding).wgsl() + source).into(),
        );
        let module =
            device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });

        let ty = wgpu::BufferBindingType::Storage { read_only: false };
        let ty =
            wgpu::BindingType::Buffer { ty, has_dynamic_offset: false, min_binding_size: None };
        let ours = |binding| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty,
            count: None,
        };
        let entries: Vec<_> =
            (0..table_binding).map(ours).chain([Table::layout_entry(table_binding)]).collect();
        let layout = &device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        });

        let ours = (0..).zip(buffers).map(|(binding, buffer)| wgpu::BindGroupEntry {
            binding,
            resource: buffer.as_entire_binding(),
        });
        let entries: Vec<_> = ours.chain([table.entry(table_binding)]).collect();
        let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout,
            entries: &entries,
        });
        let layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            bind_group_layouts: &[Some(layout)],
            ..Default::default()
        });
        Ok(Shader { device: device.clone(), module, layout, group })
    }

    /// Records `sweep` over and over, many to a submission. Nothing is read back in between.
    pub fn repeat(
        &self,
        sweeps: usize,
        elements: usize,
        sweep: impl Fn(&mut wgpu::ComputePass),
    ) -> Result<()> {
        let at_once = (PER_SUBMISSION / elements).clamp(1, 200);
        let mut previous = None;
        for start in (0..sweeps).step_by(at_once) {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            (start..sweeps.min(start + at_once)).for_each(|_| sweep(&mut pass));
            drop(pass);
            // Stay one submission ahead of the device, and no more.
            if let Some(earlier) =
                std::mem::replace(&mut previous, self.queue.submit([encoder.finish()]))
            {
                self.device.poll(wgpu::PollType::Wait {
                    submission_index: Some(earlier),
                    timeout: None,
                })?;
            }
        }
        Ok(())
    }

    pub fn read(&self, buffer: &wgpu::Buffer) -> Result<Vec<f32>> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let copy = self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: buffer.size(),
            usage,
            mapped_at_creation: false,
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        encoder.copy_buffer_to_buffer(buffer, 0, &copy, 0, None);
        self.queue.submit([encoder.finish()]);
        copy.map_async(wgpu::MapMode::Read, .., drop);
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(bytemuck::pod_collect_to_vec(&copy.get_mapped_range(..)?))
    }
}

pub struct Shader {
    device: wgpu::Device,
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
    group: wgpu::BindGroup,
}

impl Shader {
    /// A function that records the entry point `name` on this many workgroups across and down.
    pub fn kernel(
        &self,
        name: &str,
        [across, down]: [usize; 2],
    ) -> impl Fn(&mut wgpu::ComputePass) + use<> {
        let pipeline = self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(name),
            layout: Some(&self.layout),
            module: &self.module,
            entry_point: Some(name),
            compilation_options: Default::default(),
            cache: None,
        });
        let group = self.group.clone();
        move |pass| {
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(across as u32, down as u32, 1);
        }
    }
}

/// WGSL constants for whole numbers, and for a seed.
pub fn constants(seed: u64, sizes: &[(&str, usize)]) -> String {
    let sizes: String =
        sizes.iter().map(|(name, size)| format!("const {name} = {size}u;\n")).collect();
    format!(
        "const SEED = vec2u({}u, {}u);\nconst LANES = {LANES}u;\n{sizes}",
        seed as u32,
        seed >> 32
    )
}
