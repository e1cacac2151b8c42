//! The threads and the clients that a process makes its requests with.
//!
//! Requests run on a runtime of our own, and callers wait on a condition variable. So a call works the same inside the
//! caller's runtime and outside any.

use std::io;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use futures::FutureExt;
use object_store::ObjectStore;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;
use tokio::task::AbortHandle;

use super::address::Service;
use crate::error::{Error, Result};
use crate::store::interrupt;
use crate::store::threads::lock;

/// Requests under way in all of the process. Each takes a socket, and some systems allow a process only 256 files.
const MOST_REQUESTS: usize = 64;
/// Clients are kept for their open connections. Keys that are renewed would otherwise add one for ever.
const MOST_CLIENTS: usize = 8;
/// How often a caller that waits looks whether it was interrupted.
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

static NETWORK: Mutex<Option<Network>> = Mutex::new(None);

struct Network {
    process: u32,
    runtime: Runtime,
    turns: Arc<Semaphore>,
    clients: Vec<(Service, Arc<dyn ObjectStore>)>,
}

/// A request that is under way. Dropping it gives the request up.
pub(super) struct Pending<T> {
    outcome: Arc<Outcome<T>>,
    /// With the process that runs it. `None` if it could not be started.
    task: Option<(AbortHandle, u32)>,
}

struct Outcome<T> {
    result: Mutex<Option<Result<T>>>,
    is_set: Condvar,
}

/// Starts `request` with a client of `service`. `failed` words an error for which the request never got an answer.
pub(super) fn start<T, F>(
    service: &Service,
    request: impl FnOnce(Arc<dyn ObjectStore>) -> F,
    failed: impl FnOnce(String) -> Error + Send + 'static,
) -> Pending<T>
where
    T: Send + 'static,
    F: Future<Output = Result<T>> + Send + 'static,
{
    let outcome = Arc::new(Outcome { result: Mutex::new(None), is_set: Condvar::new() });
    let mut shared = lock(&NETWORK);
    let connected = Network::of_this_process(&mut shared).and_then(|network| Ok((network.client(service)?, network)));
    let (client, network) = match connected {
        Ok(connected) => connected,
        Err(error) => {
            outcome.set(Err(failed(service.describe(&error))));
            return Pending { outcome, task: None };
        }
    };

    let request = AssertUnwindSafe(request(client)).catch_unwind();
    let (turns, shared_outcome) = (network.turns.clone(), outcome.clone());
    let task = network.runtime.spawn(async move {
        let _turn = turns.acquire().await;
        shared_outcome.set(request.await.unwrap_or_else(|_| Err(failed("the client panicked".into()))));
    });
    Pending { outcome, task: Some((task.abort_handle(), network.process)) }
}

impl Network {
    fn of_this_process(shared: &mut Option<Self>) -> io::Result<&mut Self> {
        let process = std::process::id();
        // A child of `fork` has none of these threads, and must not touch the sockets that it shares with its parent.
        std::mem::forget(shared.take_if(|network| network.process != process));

        let network = match shared.take() {
            Some(network) => network,
            None => {
                let runtime = Builder::new_multi_thread().thread_name("habstore-remote").enable_all().build()?;
                Self { process, runtime, turns: Arc::new(Semaphore::new(MOST_REQUESTS)), clients: Vec::new() }
            }
        };
        Ok(shared.insert(network))
    }

    fn client(&mut self, service: &Service) -> io::Result<Arc<dyn ObjectStore>> {
        if let Some((_, client)) = self.clients.iter().find(|(known, _)| known == service) {
            return Ok(client.clone());
        }
        let client = service.client().map_err(io::Error::other)?;
        self.clients.truncate(MOST_CLIENTS - 1);
        self.clients.insert(0, (service.clone(), client.clone()));
        Ok(client)
    }
}

impl<T> Outcome<T> {
    fn set(&self, result: Result<T>) {
        *lock(&self.result) = Some(result);
        self.is_set.notify_all();
    }
}

impl<T> Pending<T> {
    /// Whether it was started before a `fork`, so that this process will never see it end.
    pub(super) fn is_inherited(&self) -> bool {
        self.task.as_ref().is_some_and(|(_, process)| *process != std::process::id())
    }

    pub(super) fn wait(&self) -> Result<T>
    where
        T: Clone,
    {
        loop {
            let result = lock(&self.outcome.result);
            let waited = self.outcome.is_set.wait_timeout_while(result, BETWEEN_LOOKS, |result| result.is_none());
            if let Some(result) = &*waited.unwrap_or_else(PoisonError::into_inner).0 {
                return result.as_ref().cloned().map_err(Error::shared);
            }
            interrupt::check()?;
        }
    }
}

impl<T> Drop for Pending<T> {
    fn drop(&mut self) {
        match (self.is_inherited(), self.task.take()) {
            (false, Some((task, _))) => task.abort(),
            (_, task) => std::mem::forget(task),
        }
    }
}
