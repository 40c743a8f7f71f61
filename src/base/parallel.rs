//! Parallel work whose results are used in order, with a bound on how many wait in memory.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

/// Enough for recursion to the deepest directory allowed.
pub const STACK_BYTES: usize = 32 << 20;

/// The number of cores this process may use.
pub fn cores() -> usize {
    static CORES: OnceLock<usize> = OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}

/// Runs `work` where it can use rayon. The threads start on first use.
pub fn pooled<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    static POOL: OnceLock<Option<rayon::ThreadPool>> = OnceLock::new();
    match POOL.get_or_init(|| {
        rayon::ThreadPoolBuilder::new()
            .stack_size(STACK_BYTES)
            .build()
            .ok()
    }) {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Locks a mutex. A panic elsewhere already ends the command, so poisoning adds nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Queue<R> {
    started: usize,
    consumed: usize,
    ready: BTreeMap<usize, R>,
    stopped: bool,
}

/// Stops the other threads when one leaves early, by error or by panic.
struct StopOnDrop<'a, R>(&'a Mutex<Queue<R>>, &'a Condvar, bool);

impl<R> Drop for StopOnDrop<'_, R> {
    fn drop(&mut self) {
        if self.2 || thread::panicking() {
            lock(self.0).stopped = true;
            self.1.notify_all();
        }
    }
}

/// Runs `work` on up to `workers` threads and hands the results to `consume` in the order of
/// `items`. At most `ahead` items are started and not yet consumed.
pub fn in_order<T: Sync, R: Send, E>(
    items: &[T],
    workers: usize,
    ahead: usize,
    work: impl Fn(&T) -> R + Sync,
    mut consume: impl FnMut(R) -> Result<(), E>,
) -> Result<(), E> {
    let workers = workers.min(cores()).min(items.len());
    let queue = Mutex::new(Queue {
        started: 0,
        consumed: 0,
        ready: BTreeMap::new(),
        stopped: false,
    });
    let changed = Condvar::new();
    let wait = |blocked: &dyn Fn(&Queue<R>) -> bool| {
        let waited = changed.wait_while(lock(&queue), |queue| !queue.stopped && blocked(queue));
        waited.unwrap_or_else(PoisonError::into_inner)
    };
    let worker = || {
        let _stop = StopOnDrop(&queue, &changed, false);
        loop {
            let mut state = wait(&|queue| queue.started - queue.consumed >= ahead);
            let index = state.started;
            let Some(item) = items.get(index).filter(|_| !state.stopped) else {
                return;
            };
            state.started += 1;
            drop(state);
            let result = work(item);
            lock(&queue).ready.insert(index, result);
            changed.notify_all();
        }
    };
    thread::scope(|scope| {
        let _stop = StopOnDrop(&queue, &changed, true);
        let spawn = || {
            thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, worker)
        };
        if workers < 2 || (0..workers).filter(|_| spawn().is_ok()).count() == 0 {
            return items.iter().try_for_each(|item| consume(work(item)));
        }
        for index in 0..items.len() {
            let ready = wait(&|queue| !queue.ready.contains_key(&index))
                .ready
                .remove(&index);
            // Only a worker's panic leaves a gap, and the scope passes that panic on.
            let Some(result) = ready else { break };
            consume(result)?;
            lock(&queue).consumed += 1;
            changed.notify_all();
        }
        Ok(())
    })
}

/// Maps `items` on up to `workers` threads, stopping at the first error.
pub fn map<T: Sync, R: Send, E: Send>(
    items: &[T],
    workers: usize,
    work: impl Fn(&T) -> Result<R, E> + Sync,
) -> Result<Vec<R>, E> {
    let mut results = Vec::with_capacity(items.len());
    in_order(items, workers, usize::MAX, work, |result| {
        result.map(|value| results.push(value))
    })?;
    Ok(results)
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
