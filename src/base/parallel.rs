//! Parallel work whose results are used in order, with a bound on how many wait in memory.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Scope};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::limits::MIB;

/// Enough for recursion to the deepest directory allowed.
pub const STACK_BYTES: usize = 32 * MIB;

/// The number of cores this process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Runs `work` where it can use rayon. The threads start on first use.
pub fn pooled<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static POOL: OnceLock<Option<ThreadPool>> = OnceLock::new();
    match POOL.get_or_init(start_pool) {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// `None` if the system gives no threads.
fn start_pool() -> Option<ThreadPool> {
    let builder = ThreadPoolBuilder::new().stack_size(STACK_BYTES);
    builder.build().ok()
}

/// Locks a mutex. A panic elsewhere already ends the command, so poisoning adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets threads work at once only while their memory fits a budget. One may always work.
pub struct MemoryGate {
    budget: usize,
    taken: Mutex<usize>,
    freed: Condvar,
}

/// Memory that goes back to its gate when this is dropped.
pub struct TakenMemory<'a> {
    gate: &'a MemoryGate,
    bytes: usize,
}

impl MemoryGate {
    pub fn new(budget: usize) -> Self {
        Self {
            budget,
            taken: Mutex::new(0),
            freed: Condvar::new(),
        }
    }

    /// Waits until `bytes` more fit.
    pub fn take(&self, bytes: usize) -> TakenMemory<'_> {
        let bytes = bytes.min(self.budget);
        let is_full = |taken: &mut usize| *taken + bytes > self.budget;
        let waited = self.freed.wait_while(lock(&self.taken), is_full);
        *waited.unwrap_or_else(PoisonError::into_inner) += bytes;
        TakenMemory { gate: self, bytes }
    }
}

impl Drop for TakenMemory<'_> {
    fn drop(&mut self) {
        *lock(&self.gate.taken) -= self.bytes;
        self.gate.freed.notify_all();
    }
}

/// Maps `items` on up to `workers` threads, stopping at the first error.
pub fn map<T: Sync, R: Send, E: Send>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    map_waiting(items, workers.min(cores()), work)
}

/// Like [`map`], for work that mostly waits, and so gains from more threads than there are cores.
pub fn map_waiting<T: Sync, R: Send, E: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let mut results = Vec::with_capacity(items.len());
    run_in_order(items, threads, usize::MAX, work, |result| {
        results.push(result?);
        Ok(())
    })?;
    Ok(results)
}

/// Runs `work` on up to `workers` threads and hands the results to `consume` in the order of
/// `items`. At most `ahead` items are started and not yet consumed.
pub fn in_order<T: Sync, R: Send, E>(
    items: &[T],
    workers: usize,
    ahead: usize,
    work: impl Fn(&T) -> R + Sync,
    consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    run_in_order(items, workers.min(cores()), ahead, work, consume)
}

fn run_in_order<T: Sync, R: Send, E>(
    items: &[T],
    threads: usize,
    ahead: usize,
    work: impl Fn(&T) -> R + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let workers = threads.min(items.len());
    let pipeline = Pipeline::new(items.len(), ahead);
    let worker = || pipeline.produce(|index| work(&items[index]));
    thread::scope(|scope| {
        let _stop = StopOnDrop(&pipeline);
        if workers > 1 && spawn_workers(scope, workers, &worker) > 0 {
            return pipeline.consume(consume);
        }
        for item in items {
            consume(work(item))?;
        }
        Ok(())
    })
}

/// Tries to run `worker` on `count` new threads. Returns how many the system gave.
fn spawn_workers<'scope>(
    scope: &'scope Scope<'scope, '_>,
    count: usize,
    worker: &'scope (impl Fn() + Sync),
) -> usize {
    let mut spawned = 0;
    for _ in 0..count {
        let builder = thread::Builder::new().stack_size(STACK_BYTES);
        if builder.spawn_scoped(scope, worker).is_ok() {
            spawned += 1;
        }
    }
    spawned
}

/// Hands the indexes of items out to workers, and their results on to one consumer, in order.
struct Pipeline<R> {
    item_count: usize,
    /// The most items that may be started and not yet consumed.
    ahead: usize,
    progress: Mutex<Progress<R>>,
    progressed: Condvar,
}

/// How far the items of a pipeline have got.
struct Progress<R> {
    started: usize,
    consumed: usize,
    /// The results that wait for the consumer, by index.
    ready: BTreeMap<usize, R>,
    /// Set once a thread has left early. After that nobody waits, and no item is started.
    stopped: bool,
}

impl<R> Pipeline<R> {
    fn new(item_count: usize, ahead: usize) -> Self {
        let progress = Progress {
            started: 0,
            consumed: 0,
            ready: BTreeMap::new(),
            stopped: false,
        };
        Self {
            item_count,
            ahead,
            progress: Mutex::new(progress),
            progressed: Condvar::new(),
        }
    }

    /// A worker's part: does one item after another, until none is left or the pipeline stops.
    fn produce(&self, work: impl Fn(usize) -> R) {
        let _stop = StopOnPanic(self);
        while let Some(index) = self.start_next() {
            let result = work(index);
            lock(&self.progress).ready.insert(index, result);
            self.progressed.notify_all();
        }
    }

    /// Waits until another item may be started, and claims it.
    fn start_next(&self) -> Option<usize> {
        let mut progress =
            self.wait_until(|progress| progress.started - progress.consumed < self.ahead);
        let index = progress.started;
        if progress.stopped || index == self.item_count {
            return None;
        }
        progress.started += 1;
        Some(index)
    }

    /// The consumer's part: passes each result to `consume`, up to its first error.
    fn consume<E>(&self, mut consume: impl FnMut(R) -> Result<(), E>) -> Result<(), E> {
        for index in 0..self.item_count {
            // Only a worker's panic leaves a gap, and the scope passes that panic on.
            let Some(result) = self.take_result(index) else {
                break;
            };
            consume(result)?;
            lock(&self.progress).consumed += 1;
            self.progressed.notify_all();
        }
        Ok(())
    }

    /// Waits for the result of an item. `None` if the pipeline stopped without it.
    fn take_result(&self, index: usize) -> Option<R> {
        let mut progress = self.wait_until(|progress| progress.ready.contains_key(&index));
        progress.ready.remove(&index)
    }

    /// Locks the progress once it meets `condition`, or the pipeline has stopped.
    fn wait_until(&self, condition: impl Fn(&Progress<R>) -> bool) -> MutexGuard<'_, Progress<R>> {
        let must_wait = |progress: &mut Progress<R>| !progress.stopped && !condition(progress);
        self.progressed
            .wait_while(lock(&self.progress), must_wait)
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn stop(&self) {
        lock(&self.progress).stopped = true;
        self.progressed.notify_all();
    }
}

/// Stops the workers when the consumer leaves, for whatever reason.
struct StopOnDrop<'a, R>(&'a Pipeline<R>);

impl<R> Drop for StopOnDrop<'_, R> {
    fn drop(&mut self) {
        self.0.stop();
    }
}

/// Stops the other threads when a worker panics, so that none waits for its result.
struct StopOnPanic<'a, R>(&'a Pipeline<R>);

impl<R> Drop for StopOnPanic<'_, R> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_arrive_in_order_and_an_error_stops_the_work() {
        let items: Vec<u32> = (0..1000).collect();
        let mut seen = Vec::new();
        let consume = |value| {
            seen.push(value);
            if value == 500 { Err(value) } else { Ok(()) }
        };
        assert_eq!(in_order(&items, 4, 3, |&item| item, consume), Err(500));
        assert_eq!(seen, items[..=500]);
    }
}
