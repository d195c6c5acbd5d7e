//! A failing device gives a right result or an error: never a panic, a hang or wrong numbers.

use std::future::{Future, poll_fn};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Waker};
use std::time::Duration;

use truncnorm_gpu::unstable::gpu::{run_and_read, storage};
use truncnorm_gpu::wgpu::{self, Limits};
use truncnorm_gpu::{Backend, Error, Law, Options, Sampler};

use crate::common::{GPU, draw, own_device, own_sampler};

fn law() -> Law<'static, f32> {
    Law::truncated_normal(0.0, 1.0, -2.0, 2.0)
}

#[test]
fn a_device_destroyed_between_calls() {
    let sampler = own_sampler(Limits::default());
    let (device, _) = sampler.device().unwrap();
    let out = storage(&device, 400).unwrap();
    let step = sampler.bind(law(), out.slice(..), Options::new(1)).unwrap();
    draw(&sampler, law(), 100, Options::new(1));

    device.destroy();
    for _ in 0..3 {
        assert!(matches!(sampler.sample(law(), 100, Options::new(1)), Err(Error::Device(_))));
        assert!(matches!(step.status(), Err(Error::Device(_))));
    }
}

/// Between two polls, when chunks are in flight. `Device::destroy` itself panics if another thread
/// is copying from a mapped buffer, which the embedding guide warns of.
#[test]
fn a_device_destroyed_during_a_call() {
    const LEN: usize = 12_000_000;
    for waits in [1, 3, 4, 8] {
        let sampler = own_sampler(Limits::default());
        let (device, _) = sampler.device().unwrap();
        let mut call = pin!(sampler.sample_async(law(), LEN, Options::new(2)));
        let mut polls = 0;
        let result = pollster::block_on(poll_fn(|context| {
            polls += 1;
            if polls == waits + 1 {
                device.destroy();
            }
            call.as_mut().poll(context)
        }));
        // A wait that is over before its first poll is not counted, so the call may end early.
        match result {
            Ok(draws) => {
                assert!(waits > 1 && draws.values == draw(&GPU, law(), LEN, Options::new(2)))
            }
            Err(error) => assert!(matches!(error, Error::Device(_)), "{error}"),
        }
    }
}

#[test]
fn a_lost_device_is_not_handed_out_or_bound_to() {
    let sampler = Sampler::new(Backend::Gpu);
    let (lost, _) = sampler.device().unwrap();
    let stale = storage(&lost, 400).unwrap();
    lost.destroy();
    assert!(sampler.bind(law(), stale.slice(..), Options::new(1)).is_err());
    sampler.device().unwrap().0.destroy();

    let (device, _) = sampler.device().unwrap();
    let out = storage(&device, 400).unwrap();
    let step = sampler.bind(law(), out.slice(..), Options::new(1)).unwrap();
    let draws: Vec<f32> = run_and_read(&device, &out, |encoder| step.record(encoder)).unwrap();
    assert_eq!(draws, draw(&GPU, law(), 100, Options::new(1)));

    let lent = Sampler::with_device(&device, &device.queue());
    device.destroy();
    let was_lost = Error::Device("the device was lost".into());
    assert_eq!(lent.device().unwrap_err(), was_lost);
    assert_eq!(lent.bind(law(), out.slice(..), Options::new(1)).unwrap_err(), was_lost);
}

#[test]
fn listing_adapters_and_opening_devices_disturb_no_other_thread() {
    let expected = draw(&GPU, law(), 2_000_000, Options::new(7));
    std::thread::scope(|scope| {
        let opener = scope.spawn(|| {
            for _ in 0..20 {
                assert!(!truncnorm_gpu::gpu::adapters().unwrap().is_empty());
                Sampler::new(Backend::Gpu).device().unwrap();
            }
        });
        while !opener.is_finished() {
            assert!(draw(&GPU, law(), 2_000_000, Options::new(7)) == expected);
        }
    });
}

#[test]
fn a_sampler_replaces_a_lost_device_of_its_own() {
    let sampler = Sampler::new(Backend::Gpu);
    let expected = draw(&sampler, law(), 100, Options::new(3));
    sampler.device().unwrap().0.destroy();
    assert!(sampler.sample(law(), 100, Options::new(3)).is_err());
    assert_eq!(draw(&sampler, law(), 100, Options::new(3)), expected);
}

#[test]
fn a_failed_allocation_is_our_error_and_the_owner_keeps_its_callback() {
    let (device, queue) = own_device(Limits { max_buffer_size: 4096, ..Limits::default() });
    let uncaptured = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&uncaptured);
    device.on_uncaptured_error(Arc::new(move |_| _ = counter.fetch_add(1, Ordering::SeqCst)));

    let error =
        Sampler::with_device(&device, &queue).sample(law(), 10, Options::new(4)).unwrap_err();
    assert!(matches!(&error, Error::Device(text) if text.contains("4096")), "{error}");
    assert_eq!(uncaptured.load(Ordering::SeqCst), 0);

    let usage = wgpu::BufferUsages::STORAGE;
    drop(device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 8192,
        usage,
        mapped_at_creation: false,
    }));
    assert_eq!(uncaptured.load(Ordering::SeqCst), 1);
}

#[test]
fn a_future_dropped_part_way_harms_no_later_call() {
    let expected = draw(&GPU, law(), 3_000_000, Options::new(5));
    for polls in 1..6 {
        let mut future = Box::pin(GPU.sample_async(law(), 5_000_000, Options::new(6)));
        for _ in 0..polls {
            if future.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_ready() {
                break;
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        drop(future);
        assert!(draw(&GPU, law(), 3_000_000, Options::new(5)) == expected);
    }
}
