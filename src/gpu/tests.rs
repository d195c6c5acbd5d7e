//! Faults that no software driver can be made to show.

use super::kernel::StatusWords;
use super::transfer::verdict;
use crate::batch::Batch;
use crate::{Error, Law, Method};

#[test]
fn a_status_vouches_only_for_its_own_whole_chunk() {
    let chunk = Batch::new(Law::normal(0.0, 1.0), 100).unwrap();
    let whole = StatusWords { written: 100, ticket: 7, ..Default::default() };
    let judge = |status| verdict(status, 7, &chunk, Method::Auto);
    let device = |text: &str| Err(Error::Device(text.into()));

    assert_eq!(judge(whole), Ok(()));
    assert_eq!(
        judge(StatusWords { written: 64, ..whole }),
        device("a kernel finished 64 of 100 elements")
    );
    // A dropped submission leaves the last chunk's status, which looks complete.
    assert_eq!(
        judge(StatusWords { ticket: 6, ..whole }),
        device("a kernel finished 0 of 100 elements")
    );
    assert_eq!(
        judge(StatusWords { invalid: 1, ..whole }),
        device("a kernel refused valid parameters")
    );
    assert_eq!(
        judge(StatusWords { failed: 1, ..whole }),
        Err(Error::AttemptsExhausted { attempts: 256 })
    );
}

#[test]
fn a_gpu_call_that_panics_inside_wgpu_is_an_error() {
    let (device, _) = crate::Sampler::default().device().unwrap();
    let lost = super::context::guarded(&device, || {
        panic!("Error in {}: lost", std::hint::black_box("Device::poll"))
    });
    assert_eq!(lost, Err::<(), _>(Error::Device("Error in Device::poll: lost".into())));
}
