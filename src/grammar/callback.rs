//! A function of the host's.

use crate::system::memory::OutOfMemory;
use crate::system::sharing::{Counted, Shared};
use core::fmt;

pub type Function = dyn Fn(&[f64]) -> f64 + Send + Sync;

#[derive(Clone)]
pub struct Callback {
    pub function: Shared<Function>,
    /// Equal arguments give equal results and nothing else happens, so calls may be folded or shared.
    pub pure: bool,
    /// A batch may call it from threads of its own.
    pub any_thread: bool,
}

impl Callback {
    /// A callback that a batch runs on the caller's thread only.
    pub fn new(
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        pure: bool,
    ) -> Result<Self, OutOfMemory> {
        let block = Counted::boxed(function)?;
        Ok(Callback { function: Shared::<Function>::from_box(block), pure, any_thread: false })
    }

    /// The same for all copies of one callback.
    pub fn identity(&self) -> usize {
        (&raw const *self.function).addr()
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Callback").field("pure", &self.pure).finish_non_exhaustive()
    }
}
