//! Sharing work among rayon's threads, in a way that survives `fork`; and waiting for work.

use std::cell::Cell;
use std::pin::pin;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use crate::Result;

/// Remembers the first process to use something that a forked child does not inherit whole.
pub(crate) struct Owner(AtomicU32);

impl Owner {
    pub const fn new() -> Owner {
        Owner(AtomicU32::new(0))
    }

    /// Claims the resource for this process. False if an ancestor did so before it forked.
    pub fn claim(&self) -> bool {
        let this = std::process::id();
        match self.0.compare_exchange(0, this, Ordering::AcqRel, Ordering::Acquire) {
            Ok(_) => true,
            Err(owner) => owner == this,
        }
    }
}

/// A forked child has the pool but none of its threads, and would wait on them for ever.
static POOL: Owner = Owner::new();

/// How many threads [`for_each_chunk`] uses. wasm has only one, and no process id either.
pub(crate) fn count() -> usize {
    if !cfg!(target_family = "wasm") && POOL.claim() { rayon::current_num_threads() } else { 1 }
}

/// Whether the pool's threads are known to run. If the parent's own code started rayon's global
/// pool before a fork, the only sign of that in the child is that no job ever runs. So one job is
/// sent as a test, and work stays on the caller's thread until that job has run.
fn pool_responds() -> bool {
    static HAS_ASKED: AtomicBool = AtomicBool::new(false);
    static HAS_ANSWERED: AtomicBool = AtomicBool::new(false);
    // A thread of the pool can run its own jobs.
    if rayon::current_thread_index().is_some() {
        return true;
    }
    if !HAS_ASKED.swap(true, Ordering::Relaxed) {
        let (sender, answer) = mpsc::channel();
        rayon::spawn(move || {
            HAS_ANSWERED.store(true, Ordering::Relaxed);
            _ = sender.send(());
        });
        _ = answer.recv_timeout(Duration::from_millis(20));
    }
    HAS_ANSWERED.load(Ordering::Relaxed)
}

thread_local! {
    /// Set while this thread works on a loop that other threads share. An inner loop would then
    /// find them busy, so it stays on this thread.
    static IS_SHARING: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` with [`IS_SHARING`] set.
fn while_sharing(work: impl FnOnce()) {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_SHARING.set(self.0);
        }
    }
    let _restore = Restore(IS_SHARING.replace(true));
    work();
}

/// Runs `work` on the caller's thread and on as many others as `tasks` can keep busy.
fn share(tasks: usize, work: &(dyn Fn() + Sync)) {
    let helpers = if tasks > 1 && !IS_SHARING.get() { tasks.min(count()) - 1 } else { 0 };
    if helpers == 0 || !pool_responds() {
        return work();
    }
    // The caller works too. If it slept, two threads would often wake on one core.
    rayon::in_place_scope(|scope| {
        (0..helpers).for_each(|_| scope.spawn(|_| while_sharing(work)));
        while_sharing(work);
    });
}

/// Locks `mutex` even if it is poisoned: the state behind this crate's locks is always consistent.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Calls `work(state, start, chunk)` on chunks of `out`, and returns the error of the earliest that
/// fails. Each thread that gets a chunk makes its own state. `chunk_len` gives the length of the
/// next chunk from the number of elements that are left, and must be least when that number is 0.
pub(crate) fn for_each_chunk<T: Send, S>(
    out: &mut [T],
    chunk_len: impl Fn(usize) -> usize + Sync,
    new_state: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let (len, tasks, mut left) = (out.len(), out.len().div_ceil(chunk_len(0)), out);
    if tasks == 1 {
        return work(&mut new_state(), 0, left);
    }
    let chunks = Mutex::new(std::iter::from_fn(|| {
        let (start, taken) = (len - left.len(), chunk_len(left.len()).min(left.len()));
        left.split_off_mut(..taken).filter(|_| taken > 0).map(|chunk| (start, chunk))
    }));
    let failures = Mutex::new(Vec::new());
    // Chunks are handed out in order, so all those before a failure get finished.
    let next = || lock(&failures).is_empty().then(|| lock(&chunks).next()).flatten();
    let drain = || {
        let Some(first) = next() else { return };
        let mut state = new_state();
        for (start, chunk) in std::iter::once(first).chain(std::iter::from_fn(next)) {
            if let Err(error) = work(&mut state, start, chunk) {
                lock(&failures).push((start, error));
            }
        }
    };
    share(tasks, &drain);
    let first = lock(&failures).drain(..).min_by_key(|&(start, _)| start);
    first.map_or(Ok(()), |(_, error)| Err(error))
}

/// Calls `work(index, item)` on items that each take long, and can share out their own work. The
/// threads share the items if there are many, and otherwise the work on each.
pub(crate) fn for_each_heavy<T: Send>(
    items: &mut [T],
    work: impl Fn(usize, &mut T) -> Result<()> + Sync,
) -> Result<()> {
    let task = if items.len() > 4 * count() { 1 } else { items.len().max(1) };
    let each = |(): &mut (), start, items: &mut [T]| {
        (start..).zip(items).try_for_each(|(i, item)| work(i, item))
    };
    for_each_chunk(items, |_| task, || (), each)
}

/// Sets each element to `element(index)`. An invalid parameter that it reports for element 0 comes
/// back under the index of the first element that fails.
pub(crate) fn fill_with<T: Send>(
    out: &mut [T],
    element: impl Fn(usize) -> Result<T> + Sync,
) -> Result<()> {
    for_each_chunk(
        out,
        |_| 4096,
        || (),
        |(), start, out| {
            for (i, slot) in (start..).zip(out) {
                *slot = element(i).map_err(|error| error.after(i))?;
            }
            Ok(())
        },
    )
}

/// Where a call's slow steps block.
#[derive(Clone, Copy)]
#[cfg_attr(
    not(all(target_family = "wasm", feature = "gpu")),
    allow(dead_code, reason = "only a browser reads the name")
)]
pub(crate) enum Wait {
    /// On the caller's thread. A browser cannot block, so its error names this async call instead.
    Here(&'static str),
    /// Off the caller's thread, which leaves any executor free.
    Elsewhere,
}

/// Runs to its end a `call` that waits with [`Wait::Here`], and so blocks inside its one poll.
pub(crate) fn finish<T>(call: impl Future<Output = T>) -> T {
    let mut call = pin!(call);
    loop {
        if let Poll::Ready(result) = call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return result;
        }
    }
}
