//! Work on all cores whose results leave in order, with bounded memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

/// How far each thread may run ahead of the slowest unit.
const LOOKAHEAD: usize = 16;
/// How far it may run ahead while results are being consumed. Slow consuming would fill all of it.
const BACKLOG: usize = 3;

/// A panic in another thread is re-raised by rayon, so poisoning adds nothing.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn into_inner<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

struct Outbox<R, C> {
    waiting: BTreeMap<usize, Result<R>>,
    next: usize,
    /// `None` while a thread is using it.
    consume: Option<C>,
    stopped: bool,
    error: Option<Error>,
}

impl<R, C> Outbox<R, C> {
    fn take_next(&mut self) -> Option<Result<R>> {
        if self.stopped {
            return None;
        }
        let result = self.waiting.remove(&self.next)?;
        self.next += 1;
        Some(result)
    }
}

/// Wakes the other workers if this one panics, since they may be waiting for its unit.
struct StopOnPanic<'a, R, C>(&'a Mutex<Outbox<R, C>>, &'a Condvar);

impl<R, C> Drop for StopOnPanic<'_, R, C> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            lock(self.0).stopped = true;
            self.1.notify_all();
        }
    }
}

/// Takes units from `produce` one at a time, runs `work` on them in parallel, and hands the
/// results to `consume` in the order of their units. The first error in that order ends it.
///
/// Each thread has one `scratch`, which `produce` may fill. Only `consume` may use rayon itself:
/// the others could steal a worker that then waits for the very unit it interrupted.
pub(crate) fn ordered<S, U, R: Send>(
    scratch: impl Fn() -> S + Sync,
    produce: impl FnMut(&mut S) -> Result<Option<U>> + Send,
    work: impl Fn(&mut S, U) -> Result<R> + Sync,
    consume: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let threads = rayon::current_num_threads();
    let inbox = Mutex::new((Some(produce), 0usize));
    let outbox = Mutex::new(Outbox {
        waiting: BTreeMap::new(),
        next: 0,
        consume: Some(consume),
        stopped: false,
        error: None,
    });
    let moved_on = Condvar::new();
    let is_consuming = AtomicBool::new(false);
    let postponed = AtomicUsize::new(0);
    let worker = |start_another: &dyn Fn()| {
        // This thread may be one that `consume` is waiting for, so it must not wait for `consume`.
        if is_consuming.load(SeqCst) {
            postponed.fetch_add(1, SeqCst);
            return;
        }
        let _guard = StopOnPanic(&outbox, &moved_on);
        let mut scratch = scratch();
        loop {
            let (number, unit) = {
                let (producer, issued) = &mut *lock(&inbox);
                let Some(produce) = producer else { return };
                let unit = produce(&mut scratch).transpose();
                if !matches!(unit, Some(Ok(_))) {
                    *producer = None;
                }
                let Some(unit) = unit else { return };
                *issued += 1;
                (*issued - 1, unit)
            };
            let result = unit.and_then(|unit| work(&mut scratch, unit));
            let mut out = lock(&outbox);
            out.waiting.insert(number, result);
            // One thread consumes what is ready, without the lock, so that the others work on.
            if let Some(mut consume) = out.consume.take() {
                while let Some(result) = out.take_next() {
                    drop(out);
                    moved_on.notify_all();
                    is_consuming.store(true, SeqCst);
                    let error = result.and_then(&mut consume).err();
                    is_consuming.store(false, SeqCst);
                    (0..postponed.swap(0, SeqCst)).for_each(|_| start_another());
                    out = lock(&outbox);
                    out.stopped |= error.is_some();
                    out.error = error;
                }
                out.consume = Some(consume);
                moved_on.notify_all();
            }
            let too_far = |out: &mut Outbox<R, _>| {
                let most = if out.consume.is_some() { LOOKAHEAD } else { BACKLOG };
                !out.stopped && out.waiting.len() > most * threads
            };
            if moved_on.wait_while(out, too_far).unwrap_or_else(PoisonError::into_inner).stopped {
                return;
            }
        }
    };
    rayon::scope(|scope| (0..threads).for_each(|_| spawn(scope, &worker)));
    lock(&outbox).error.take().map_or(Ok(()), Err)
}

fn spawn<'s>(scope: &rayon::Scope<'s>, worker: &'s (dyn Fn(&dyn Fn()) + Sync)) {
    scope.spawn(move |scope| worker(&|| spawn(scope, worker)));
}

/// Runs `produce` on threads of its own, and hands what it yields to `visit` on this thread.
/// So `visit` has all of the caller's pool to itself, and may even block on it.
pub(crate) fn hand_over<T: Send>(
    produce: impl FnOnce(&mut (dyn FnMut(T) -> Result<()> + Send)) -> Result<()> + Send,
    visit: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    const BATCH: usize = 256;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build();
    let pool = pool.map_err(|error| Error::option("--threads", error.to_string()))?;
    let (sender, batches) = std::sync::mpsc::sync_channel::<Vec<T>>(LOOKAHEAD);
    let run = move || {
        let mut batch = Vec::new();
        let send =
            |batch: &mut Vec<T>| sender.send(std::mem::take(batch)).map_err(|_| Error::Cancelled);
        let produced = produce(&mut |item| {
            batch.push(item);
            if batch.len() == BATCH { send(&mut batch) } else { Ok(()) }
        });
        send(&mut batch).and(produced)
    };
    let mut produced = Ok(());
    let visited = pool.in_place_scope(|scope| {
        scope.spawn(|_| produced = run());
        batches.into_iter().flatten().try_for_each(visit)
    });
    visited.and(produced)
}

/// [`ordered`] over the items of an iterator.
pub(crate) fn ordered_each<S, U, R: Send>(
    mut units: impl Iterator<Item = U> + Send,
    scratch: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, U) -> Result<R> + Sync,
    consume: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    ordered(scratch, |_| Ok(units.next()), work, consume)
}

/// `range` cut into pieces of `step`.
pub(crate) fn pieces(
    range: std::ops::Range<usize>,
    step: usize,
) -> impl Iterator<Item = std::ops::Range<usize>> + Send {
    let end = range.end;
    range.step_by(step).map(move |start| start..(start + step).min(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_the_first_error_come_in_order() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
        let mut seen = Vec::new();
        let work = |_: &mut (), n: usize| {
            if n >= 700 { Err(Error::input(n.to_string(), "bad")) } else { Ok(n) }
        };
        let consume = |n| {
            seen.push(n);
            Ok(())
        };
        let error = pool.install(|| ordered_each(0..1000, || (), work, consume)).unwrap_err();
        assert_eq!(seen, (0..700).collect::<Vec<_>>());
        assert_eq!(error.to_string(), "700: bad");
    }
}
