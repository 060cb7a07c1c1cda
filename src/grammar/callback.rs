//! A function that the host program supplies, which a formula calls like any other function.

use crate::error::{Error, Fault, Status};
use crate::system::memory::OutOfMemory;
use crate::system::sharing::{Counted, Shared};
use core::{fmt, slice};

/// The form in which every callback is stored: a function that computes several rows at once. The first slice holds
/// the arguments, one whole column after another. For three rows of `f(x, y)`, it is `[x0, x1, x2, y0, y1, y2]`.
/// The function writes one result for each row to the second slice.
type Function = dyn Fn(&[f64], &mut [f64]) -> Result<(), Status> + Send + Sync;

#[derive(Clone)]
pub struct Callback {
    function: Shared<Function>,
    /// Whether equal arguments give equal results with no side effect. If so, the library may compute a call with
    /// constant arguments in advance, and may merge identical calls.
    pub pure: bool,
    /// Whether a batch may call the function from the threads that the batch starts.
    pub any_thread: bool,
    /// Whether the function accepts more than one row at a time. Only such a function can fail.
    pub takes_blocks: bool,
    /// Whether a batch must finish all the impure calls of one row before it makes those of the next row.
    pub keeps_row_order: bool,
}

/// The status with which a callback has ended an evaluation.
#[derive(Clone, Copy)]
pub struct CallbackFailure(Status);

impl Callback {
    /// Wraps a function that computes one row and cannot fail.
    pub fn new(
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
        pure: bool,
    ) -> Result<Self, OutOfMemory> {
        let on_one_row = move |arguments: &[f64], result: &mut [f64]| {
            result.fill(function(arguments));
            Ok(())
        };
        let callback = Callback::on_blocks(on_one_row, pure)?;
        Ok(Callback { takes_blocks: false, keeps_row_order: true, ..callback })
    }

    /// Wraps a [`Function`] that computes any number of rows at once.
    pub fn on_blocks(
        function: impl Fn(&[f64], &mut [f64]) -> Result<(), Status> + Send + Sync + 'static,
        pure: bool,
    ) -> Result<Self, OutOfMemory> {
        let function = Shared::<Function>::from_box(Counted::boxed(function)?);
        Ok(Callback {
            function,
            pure,
            any_thread: false,
            takes_blocks: true,
            keeps_row_order: false,
        })
    }

    /// Calls the function on one row.
    #[inline]
    pub fn call(&self, arguments: &[f64]) -> Result<f64, CallbackFailure> {
        let mut result = f64::NAN;
        self.call_on_block(arguments, slice::from_mut(&mut result))?;
        Ok(result)
    }

    /// Calls the function on as many rows as `results` has. The arguments are laid out as for a [`Function`].
    #[inline]
    pub fn call_on_block(
        &self,
        arguments: &[f64],
        results: &mut [f64],
    ) -> Result<(), CallbackFailure> {
        debug_assert!(results.len() == 1 || (self.takes_blocks && !results.is_empty()));
        (self.function)(arguments, results).map_err(CallbackFailure)
    }

    /// Returns a number that all copies of one callback share.
    pub fn identity(&self) -> usize {
        (&raw const *self.function).addr()
    }
}

impl fmt::Debug for Callback {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Callback").field("pure", &self.pure).finish_non_exhaustive()
    }
}

impl CallbackFailure {
    const MESSAGE: &str = "a callback reported a failure, which ended the evaluation";

    /// Returns the status with which the evaluation fails. It is the callback's own status, except that `Inexact`
    /// and `Doubtful` become `Callback`. From a batch, those two are mere warnings, so they would wrongly suggest
    /// that all rows had been computed.
    fn status(self) -> Status {
        match self.0 {
            Status::Inexact | Status::Doubtful => Status::Callback,
            status => status,
        }
    }
}

impl From<CallbackFailure> for Fault {
    #[cold]
    fn from(failure: CallbackFailure) -> Self {
        fault!(failure.status(), "{}", CallbackFailure::MESSAGE)
    }
}

#[doc(hidden)]
impl From<CallbackFailure> for Error {
    #[cold]
    fn from(failure: CallbackFailure) -> Self {
        Error::new(failure.status(), CallbackFailure::MESSAGE)
    }
}
