//! The storage of an [`Error`](super::Error). Its message and position are normally in a [`Record`]
//! on the heap. If that cannot be allocated, the position is packed into the error itself.
//!
//! An error is only two machine words, so it is returned in registers. That matters because nearly
//! every function of the parser can fail.

use super::Status;
use super::span::Span;
use alloc::boxed::Box;
use alloc::string::String;
use core::num::NonZero;
use core::ptr::NonNull;

/// Where an error is in the formula. The line is 0 if the error has no position.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Position {
    pub span: Span,
    pub line: u32,
    pub column: u32,
}

/// The part of an error that is on the heap.
pub struct Record {
    pub message: String,
    position: Position,
}

impl Record {
    pub fn new(message: String) -> Self {
        Record { message, position: Position::default() }
    }
}

/// A status, a position, and a message if there was memory for one.
pub struct Stored {
    /// A tagged pointer. If its lowest bit is 0, it is an owned `Box<Record>`. If that bit is 1, no
    /// record could be allocated, and the other bits hold the start and the end of the error's
    /// span.
    record_or_span: NonNull<Record>,
    /// The status, in the low `STATUS_BITS` bits. If there is no record, the higher bits hold the
    /// packed line and column.
    status_and_line: usize,
}

// SAFETY: a `Stored` owns its record as a `Box` would, and `Record` is `Send` and `Sync`.
unsafe impl Send for Stored {}
// SAFETY: a `Stored` owns its record as a `Box` would, and `Record` is `Sync`.
unsafe impl Sync for Stored {}

const STATUS_BITS: u32 = 6;
/// The width in bits of each number of a position (start, end, line and column), when the position
/// is packed into the error's own two words. That is enough for a formula of 512 MiB on a 64-bit
/// processor, and of 8 KiB on a 32-bit one.
const FIELD_BITS: u32 = (usize::BITS - STATUS_BITS) / 2;

fn pack(low: u32, high: u32) -> usize {
    low as usize | (high as usize) << FIELD_BITS
}

fn unpack(both: usize) -> (u32, u32) {
    ((both & ((1 << FIELD_BITS) - 1)) as u32, (both >> FIELD_BITS) as u32)
}

impl Stored {
    #[inline]
    pub fn new(status: Status, record: Option<Box<Record>>) -> Self {
        let no_span = NonNull::without_provenance(NonZero::<usize>::MIN);
        let record_or_span = record.map_or(no_span, |record| Box::leak(record).into());
        Stored { record_or_span, status_and_line: status as usize }
    }

    #[inline]
    fn has_record(&self) -> bool {
        self.record_or_span.addr().get().is_multiple_of(2)
    }

    fn record(&self) -> Option<&Record> {
        // SAFETY: an even address is that of the record, which this value owns.
        if self.has_record() { Some(unsafe { self.record_or_span.as_ref() }) } else { None }
    }

    pub fn message(&self) -> Option<&str> {
        self.record().map(|record| &*record.message)
    }

    pub fn status(&self) -> Status {
        // SAFETY: `new` put a status into these bits, and nothing changes them.
        unsafe { Status::from_number((self.status_and_line % (1 << STATUS_BITS)) as u8) }
    }

    pub fn position(&self) -> Position {
        if let Some(record) = self.record() {
            return record.position;
        }
        let (start, end) = unpack(self.record_or_span.addr().get() >> 1);
        let (line, column) = unpack(self.status_and_line >> STATUS_BITS);
        Position { span: Span { start, end }, line, column }
    }

    /// Sets the position. Without a heap record, the position has to be packed into fields of
    /// `FIELD_BITS` bits. If one of its numbers does not fit, the old position is kept.
    pub fn set_position(&mut self, position: Position) {
        let Position { span: Span { start, end }, line, column } = position;
        if self.has_record() {
            // SAFETY: this value owns the record, and is borrowed exclusively.
            unsafe { self.record_or_span.as_mut().position = position };
        } else if (start | end | line | column) >> FIELD_BITS == 0 {
            self.record_or_span =
                NonNull::without_provenance(NonZero::<usize>::MIN | pack(start, end) << 1);
            self.status_and_line = self.status() as usize | pack(line, column) << STATUS_BITS;
        }
    }
}

impl Drop for Stored {
    #[inline]
    fn drop(&mut self) {
        // `release` is kept out of line so that each drop is only a call. It takes the pointer by
        // value, because passing a reference would force the caller to spill the error from
        // registers to memory.
        #[cold]
        #[inline(never)]
        unsafe fn release(record_or_span: NonNull<Record>) {
            if record_or_span.addr().get().is_multiple_of(2) {
                // SAFETY: an even address came from `Box::leak`, and its owner is being dropped.
                drop(unsafe { Box::from_raw(record_or_span.as_ptr()) });
            }
        }
        // SAFETY: the pointer is not used again.
        unsafe { release(self.record_or_span) }
    }
}
