//! How an error is stored: in a record on the heap, or packed into two words if that cannot be allocated.
//!
//! Two words are returned in registers, which matters because nearly every function of the parser can fail.

use super::Status;
use super::span::Span;
use alloc::boxed::Box;
use alloc::string::String;
use core::num::NonZero;
use core::ptr::NonNull;

/// Where an error is. An error that has no place in a text has the line 0.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Place {
    pub span: Span,
    pub line: u32,
    pub column: u32,
}

pub struct Record {
    pub message: String,
    place: Place,
}

impl Record {
    pub fn new(message: String) -> Self {
        Record { message, place: Place::default() }
    }
}

/// A status, a place, and a message if there was memory for one.
pub struct Stored {
    /// An owned `Box<Record>`, whose address is even. An odd address is no pointer, and holds the span.
    first: NonNull<Record>,
    /// The status in the low bits. Without a record, the line and the column are above it.
    second: usize,
}

// SAFETY: it owns its record as a `Box` would, and a record can be sent and shared.
unsafe impl Send for Stored {}
// SAFETY: as above.
unsafe impl Sync for Stored {}

const STATUS_BITS: u32 = 6;
/// The width of each packed number. On a 64-bit processor it covers formulas of 512 MiB, and on a 32-bit one of 8 KiB.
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
        let first = record.map_or(no_span, |record| Box::leak(record).into());
        Stored { first, second: status as usize }
    }

    #[inline]
    fn has_record(&self) -> bool {
        self.first.addr().get().is_multiple_of(2)
    }

    fn record(&self) -> Option<&Record> {
        // SAFETY: an even address is that of the record, which this value owns.
        if self.has_record() { Some(unsafe { self.first.as_ref() }) } else { None }
    }

    pub fn message(&self) -> Option<&str> {
        self.record().map(|record| &*record.message)
    }

    pub fn status(&self) -> Status {
        // SAFETY: `new` put a status into these bits, and nothing changes them.
        unsafe { Status::from_number((self.second % (1 << STATUS_BITS)) as u8) }
    }

    pub fn place(&self) -> Place {
        if let Some(record) = self.record() {
            return record.place;
        }
        let (start, end) = unpack(self.first.addr().get() >> 1);
        let (line, column) = unpack(self.second >> STATUS_BITS);
        Place { span: Span { start, end }, line, column }
    }

    /// Without a record, a place whose numbers are too large to pack is dropped.
    pub fn set_place(&mut self, place: Place) {
        let Place { span: Span { start, end }, line, column } = place;
        if self.has_record() {
            // SAFETY: this value owns the record, and is borrowed exclusively.
            unsafe { self.first.as_mut().place = place };
        } else if (start | end | line | column) >> FIELD_BITS == 0 {
            self.first = NonNull::without_provenance(NonZero::<usize>::MIN | pack(start, end) << 1);
            self.second = self.status() as usize | pack(line, column) << STATUS_BITS;
        }
    }
}

impl Drop for Stored {
    #[inline]
    fn drop(&mut self) {
        // Out of line and by value, so that an error can stay in registers.
        #[cold]
        #[inline(never)]
        unsafe fn release(first: NonNull<Record>) {
            if first.addr().get().is_multiple_of(2) {
                // SAFETY: an even address came from `Box::leak`, and its owner is being dropped.
                drop(unsafe { Box::from_raw(first.as_ptr()) });
            }
        }
        // SAFETY: the pointer is not used again.
        unsafe { release(self.first) }
    }
}
