//! The size limit on the two forms that can grow with the square of the input.

use crate::error::{Error, Result, Status};

const LIMIT: usize = 16 << 20;

/// Refuses a `form` of `bytes` if that is too large.
pub fn check(form: &str, bytes: usize) -> Result {
    if bytes > LIMIT {
        let message = format!("the {form} would be larger than the limit of {} MiB", LIMIT >> 20);
        return Err(Error::new(Status::OutputTooLarge, message));
    }
    Ok(())
}
