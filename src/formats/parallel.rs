//! Work on several blocks at once, with results in order and a bound on those in memory.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::mpsc::{channel, sync_channel};
use std::thread;

use super::error::Result;

/// Runs `work` on each item, and gives the results to `take` on the calling thread until it breaks.
///
/// The workers are threads of their own, as many as rayon has. They wait for the input and for `take`, which
/// must not keep rayon's threads from the encoding that `take` starts.
pub(crate) fn map_in_order<T, U: Send, B>(
    items: impl Iterator<Item = Result<T>> + Send,
    work: impl Fn(T) -> Result<U> + Sync,
    mut take: impl FnMut(U) -> Result<ControlFlow<B>>,
) -> Result<ControlFlow<B>> {
    let (workers, items) = (rayon::current_num_threads(), Mutex::new(items.fuse()));
    thread::scope(|scope| {
        let (queue, results) = sync_channel(8 * workers);
        for _ in 0..workers {
            let (queue, items, work) = (queue.clone(), &items, &work);
            scope.spawn(move || -> Option<()> {
                loop {
                    let (sender, result) = channel();
                    // The result takes its place in the queue under the lock, which keeps the order.
                    let mut items = items.lock().ok()?;
                    let item = items.next()?;
                    queue.send(result).ok()?;
                    drop(items);
                    sender.send(item.and_then(work)).ok()?;
                }
            });
        }
        drop(queue);
        // A result that never comes means that a worker panicked, which the scope passes on.
        for result in results.into_iter().map_while(|result| result.recv().ok()) {
            crate::store::interrupt::check()?;
            if let ControlFlow::Break(reason) = take(result?)? {
                return Ok(ControlFlow::Break(reason));
            }
        }
        Ok(ControlFlow::Continue(()))
    })
}
