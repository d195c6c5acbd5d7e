//! What Mesa's compiler for AMD RDNA2 makes of each kernel. Its driver can pretend to have such a
//! device, which compiles but cannot run, so this needs no GPU.

#![allow(unsafe_code, reason = "Vulkan's statistics are reached only through its C interface")]

use std::collections::HashMap;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use ash::vk;
use truncnorm_gpu::unstable::gpu::kernels;
use truncnorm_gpu::wgpu::Features;

use crate::user_shader;

const PRETEND: &str = "RADV_FORCE_FAMILY";
const COLUMNS: [&str; 6] =
    ["VGPRs", "SGPRs", "Spilled VGPRs", "Spilled SGPRs", "Scratch size", "Instructions"];

pub fn print() -> Result<()> {
    if std::env::var_os(PRETEND).is_none() {
        // The Vulkan loader reads the environment, so run again with it set.
        let driver = format!("/usr/share/vulkan/icd.d/radeon_icd.{}.json", std::env::consts::ARCH);
        ensure!(std::fs::exists(&driver)?, "there is no {driver}: install mesa-vulkan-drivers");
        let environment =
            [(PRETEND, "navi21"), ("VK_ICD_FILENAMES", &driver), ("NODEVICE_SELECT", "1")];
        let status = Command::new(std::env::current_exe()?)
            .args(std::env::args().skip(1))
            .envs(environment)
            .status()?;
        std::process::exit(status.code().unwrap_or(1));
    }
    let compiler = Compiler::open()?;
    println!("| Kernel | {} |\n|---{}|", COLUMNS.join(" | "), "|--:".repeat(COLUMNS.len()));
    let portable: HashMap<_, _> = kernels(Features::empty()).into_iter().collect();
    for (name, wide) in kernels(Features::SHADER_INT64 | Features::SHADER_F64) {
        let portable = compiler.statistics(portable.get(&name).unwrap_or(&wide))?;
        let wide = compiler.statistics(&wide)?;
        let cell = |column: &str| match wide.get(column).zip(portable.get(column)) {
            Some((wide, portable)) if wide == portable => Ok(wide.to_string()),
            Some((wide, portable)) => Ok(format!("{wide} ({portable})")),
            None => Err(anyhow::anyhow!("the driver does not report {column}")),
        };
        println!(
            "| {name} | {} |",
            COLUMNS.map(cell).into_iter().collect::<Result<Vec<_>>>()?.join(" | ")
        );
    }
    println!(
        "\nWith the 64-bit multiply, and in brackets with the portable one where that differs."
    );
    print_user_shaders(&compiler)
}

/// The instructions that a wave executes are counted in a program that has lost the branches which
/// the wave skips. It makes one attempt.
fn print_user_shaders(compiler: &Compiler) -> Result<()> {
    const EXTREME: [&str; 2] =
        ["if !tnp_is_valid(law) {\n        return TnpTask", "if true { return TnpTask"];
    const TANGENT: [&str; 2] = ["tnp_worth_doing(proposal == TNP_EXPONENTIAL)", "false"];
    const LOGARITHM: [&str; 2] = ["tnp_worth_doing(!in_cell | cell.is_tail)", "false"];
    println!(
        "\n| A user's shader | VGPRs | Instructions | Executed, both proposals | Cells alone |"
    );
    println!("|---|--:|--:|--:|--:|");
    for (name, work) in [
        ("one Philox block", user_shader::block(user_shader::POSITIVE)),
        ("a draw, the mean from an array", user_shader::POSITIVE),
        ("a draw, all four from an array", user_shader::DRAW),
    ] {
        let without = |branches: &[[&str; 2]]| {
            let mut source = user_shader::wgsl(work, Features::SHADER_INT64);
            for [taken, skipped] in branches {
                ensure!(source.contains(taken), "the shaders no longer have {taken}");
                source = source.replace(taken, skipped);
            }
            compiler.statistics(&source)
        };
        let all = [without(&[])?, without(&[EXTREME])?, without(&[EXTREME, TANGENT, LOGARITHM])?];
        let counts = all.each_ref().map(|it| it["Instructions"].to_string());
        println!("| {name} | {} | {} |", all[0]["VGPRs"], counts.join(" | "));
    }
    Ok(())
}

/// The driver's shader compiler. Its Vulkan objects last until the process ends.
struct Compiler {
    _loader: ash::Entry,
    device: ash::Device,
    executables: ash::khr::pipeline_executable_properties::Device,
}

impl Compiler {
    fn open() -> Result<Compiler> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let extensions = [ash::khr::pipeline_executable_properties::NAME.as_ptr()];
        let features = vk::PhysicalDeviceFeatures::default()
            .shader_int64(true)
            .shader_float64(true)
            .robust_buffer_access(true);
        let mut capture = vk::PhysicalDevicePipelineExecutablePropertiesFeaturesKHR::default()
            .pipeline_executable_info(true);
        let wanted = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .enabled_features(&features)
            .push_next(&mut capture);
        // SAFETY: each description outlives its call, and each handle comes from the object that it
        // is passed to. The loader stays loaded for as long as they are kept.
        unsafe {
            let loader = ash::Entry::load()?;
            let instance = loader.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let physical = *instance
                .enumerate_physical_devices()?
                .first()
                .context("the driver has no device")?;
            let device = instance.create_device(physical, &wanted, None)?;
            let executables =
                ash::khr::pipeline_executable_properties::Device::new(&instance, &device);
            Ok(Compiler { _loader: loader, device, executables })
        }
    }

    fn statistics(&self, wgsl: &str) -> Result<HashMap<String, u64>> {
        let module = naga::front::wgsl::parse_str(wgsl)?;
        let mut validator = naga::valid::Validator::new(
            naga::valid::ValidationFlags::all(),
            naga::valid::Capabilities::all(),
        );
        let options = naga::back::spv::Options { lang_version: (1, 3), ..Default::default() };
        let code =
            naga::back::spv::write_vec(&module, &validator.validate(&module)?, &options, None)?;
        let binding = |variable: &naga::GlobalVariable| {
            let is_uniform = variable.space == naga::AddressSpace::Uniform;
            let kind = if is_uniform {
                vk::DescriptorType::UNIFORM_BUFFER
            } else {
                vk::DescriptorType::STORAGE_BUFFER
            };
            let entry =
                vk::DescriptorSetLayoutBinding::default().descriptor_type(kind).descriptor_count(1);
            Some(
                entry.binding(variable.binding?.binding).stage_flags(vk::ShaderStageFlags::COMPUTE),
            )
        };
        let bindings: Vec<_> =
            module.global_variables.iter().filter_map(|(_, variable)| binding(variable)).collect();

        let device = &self.device;
        // SAFETY: the code is naga's translation of a valid module, the layout lists its bindings,
        // and each description outlives its call.
        let statistics = unsafe {
            let sets = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout = device.create_pipeline_layout(
                &vk::PipelineLayoutCreateInfo::default().set_layouts(&sets),
                None,
            )?;
            let shader = device
                .create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(vk::ShaderStageFlags::COMPUTE)
                .module(shader)
                .name(c"main");
            let wanted = vk::ComputePipelineCreateInfo::default()
                .stage(stage)
                .layout(layout)
                .flags(vk::PipelineCreateFlags::CAPTURE_STATISTICS_KHR);
            let pipelines = device
                .create_compute_pipelines(vk::PipelineCache::null(), &[wanted], None)
                .map_err(|(_, error)| error)?;
            self.executables.get_pipeline_executable_statistics(
                &vk::PipelineExecutableInfoKHR::default().pipeline(pipelines[0]),
            )?
        };
        let whole = statistics.iter().filter(|statistic| {
            statistic.format == vk::PipelineExecutableStatisticFormatKHR::UINT64
        });
        let named = |statistic: &vk::PipelineExecutableStatisticKHR| {
            // SAFETY: the format says that this is the union's member in use.
            let value = unsafe { statistic.value.u64 };
            Ok((statistic.name_as_c_str()?.to_str()?.to_owned(), value))
        };
        whole.map(named).collect()
    }
}
