//! A failing device gives a right result or an error: never a panic, a hang or wrong numbers.

use std::future::Future;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::task::{Context, Waker};
use std::time::Duration;

use truncnorm_gpu::unstable::gpu::storage;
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

#[test]
fn a_device_destroyed_during_a_call() {
    const LEN: usize = 12_000_000;
    let expected = draw(&GPU, law(), LEN, Options::new(2));
    for delay in [0, 3, 20, 60] {
        let sampler = own_sampler(Limits::default());
        draw(&sampler, law(), 1, Options::new(2));
        let (device, _) = sampler.device().unwrap();
        let killer = std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(delay));
            device.destroy();
        });
        // Calls follow each other until one meets the fault, whenever it comes.
        let error = loop {
            match sampler.sample(law(), LEN, Options::new(2)) {
                Ok(draws) => assert!(draws.values == expected),
                Err(error) => break error,
            }
        };
        assert!(matches!(error, Error::Device(_)), "{error}");
        killer.join().unwrap();
    }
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
