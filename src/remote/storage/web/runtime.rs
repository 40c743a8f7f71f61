//! The async runtime that HTTP needs. It exists only while a store on the web or in S3 is open.

use tokio::runtime::Builder;

use crate::base::error::{Error, Result};

/// They only drive connections. Bodies are read and written by the threads that ask for them.
const WORKERS: usize = 2;

/// Lets plain threads wait for futures, several at once.
pub struct Runtime(Option<tokio::runtime::Runtime>);

impl Runtime {
    pub fn start() -> Result<Self> {
        let runtime = Builder::new_multi_thread()
            .worker_threads(WORKERS)
            .enable_all()
            .build()
            .map_err(|cause| Error::io("cannot start to use the network", &cause))?;
        Ok(Self(Some(runtime)))
    }

    pub fn wait<T>(&self, future: impl Future<Output = T>) -> T {
        let runtime = self.0.as_ref().expect("only dropping takes it");
        runtime.block_on(future)
    }
}

impl Drop for Runtime {
    fn drop(&mut self) {
        // A plain drop would wait for a name lookup that has hung.
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}
