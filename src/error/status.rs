//! The kinds of failure and their stable numbers.

use core::ffi::CStr;
use core::mem::transmute_copy;

/// The kinds of failure. The numbers never change; later versions may add more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(C)]
pub enum Status {
    /// A pointer that is needed is NULL.
    NullPointer = 1,
    /// An unknown enum value or flag, a bad list of names, or a wrong number of values.
    InvalidArgument = 2,
    /// Text is not UTF-8.
    InvalidUtf8 = 3,
    /// The output and its NUL do not fit in the caller's buffer.
    BufferTooSmall = 4,
    /// An allocation failed.
    OutOfMemory = 5,
    /// A fault in the library itself. Please report it.
    Internal = 6,
    /// The text is longer than the grammar's limit.
    TooLong = 7,
    /// The formula nests deeper than the grammar's limit.
    TooDeep = 8,
    /// An indented tree or a trace table would pass its limit of 16 MiB.
    OutputTooLarge = 9,
    /// The text holds something that is no token of the grammar.
    UnknownToken = 10,
    /// An operand was due, as in `1 +`.
    MissingOperand = 11,
    /// An operator was due, as in `1 2`.
    MissingOperator = 12,
    /// A bracket or a `?` has no partner, or the wrong one.
    Unbalanced = 13,
    /// A separator stands outside a call's brackets, or a sequence directly inside them.
    MisplacedSeparator = 14,
    /// Operators that do not group are chained.
    NotAssociative = 15,
    /// An operand is of the wrong kind, as in `1 = 2`, or an array stands for a number.
    InvalidOperand = 16,
    /// A name is not an input, not assigned before, and not a constant.
    UnknownVariable = 17,
    /// The grammar has no such function.
    UnknownFunction = 18,
    /// A function got too few or too many arguments.
    ArgumentCount = 19,
    /// The formula converts, but a part of it has no meaning on numbers.
    NotComputable = 20,
    /// Plain RPN or prefix text cannot tell how many arguments a call has.
    AmbiguousCall = 21,
    /// A change to a grammar is malformed or contradicts the rest of it.
    InvalidDefinition = 22,
    /// An output overlaps an input or another output in a way that is not allowed.
    Overlap = 23,
    /// An integer, or a checked number, is divided by zero.
    DivisionByZero = 24,
    /// An operand is out of its operation's domain, as in a checked `sqrt(-1)` or an integer `1 << 64`.
    Domain = 25,
    /// A checked result, or an integer literal, is too large.
    Overflow = 26,
    /// The host's scanner or resolver failed.
    Callback = 27,
    /// The host's scanner would read the written text as another formula.
    AmbiguousText = 28,
    /// A warning: a part of the formula is unlikely to mean what it says.
    Doubtful = 29,
    /// An integer is rounded, for a double cannot hold it.
    Inexact = 30,
    /// A slope is wanted of something that has none, or the grammar cannot write it.
    NotDifferentiable = 31,
    /// A warning that holds on integers alone: a decimal is so large that it is unsigned.
    Unsigned = 32,
}

impl Status {
    /// In one piece, for a linker cannot drop C strings one by one.
    const TEXTS: &str = "\
        success\0\
        null pointer\0\
        invalid argument\0\
        invalid UTF-8\0\
        buffer too small\0\
        out of memory\0\
        internal error\0\
        text too long\0\
        nesting too deep\0\
        output too large\0\
        unknown token\0\
        missing operand\0\
        missing operator\0\
        unbalanced bracket or conditional\0\
        misplaced separator\0\
        operator is not associative\0\
        invalid operand\0\
        unknown variable\0\
        unknown function\0\
        wrong number of arguments\0\
        not computable\0\
        ambiguous number of arguments\0\
        invalid definition\0\
        overlapping memory\0\
        division by zero\0\
        out of the domain\0\
        overflow\0\
        callback failed\0\
        ambiguous text\0\
        doubtful formula\0\
        inexact integer\0\
        not differentiable\0\
        unsigned decimal\0";

    /// A few words for a status number, with the NUL that ends them.
    fn entry(number: i32) -> &'static [u8] {
        let mut entries = Self::TEXTS.as_bytes().split_inclusive(|&byte| byte == 0);
        entries.nth(number as usize).unwrap_or(b"unknown status\0")
    }

    /// A few words for a status number.
    pub(crate) fn words(number: i32) -> &'static str {
        let words = Self::entry(number).split_last().map_or(&[][..], |(_nul, words)| words);
        // SAFETY: the entries are ASCII.
        unsafe { str::from_utf8_unchecked(words) }
    }

    /// The same, for C.
    pub(crate) fn text(number: i32) -> &'static CStr {
        // SAFETY: an entry ends at its first NUL.
        unsafe { CStr::from_bytes_with_nul_unchecked(Self::entry(number)) }
    }

    /// Returns the status with this number, or `None` if there is no such status.
    pub(crate) fn try_from_number(number: i32) -> Option<Status> {
        let is_known = (1..=Status::Unsigned as i32).contains(&number);
        // SAFETY: the statuses are numbered without holes.
        is_known.then(|| unsafe { Status::from_number(number as u8) })
    }

    /// # Safety
    /// `number` is that of a status.
    pub(super) unsafe fn from_number(number: u8) -> Status {
        // SAFETY: the caller's promise. A C enum is one byte wide on bare ARM, and four everywhere else.
        unsafe {
            match size_of::<Status>() {
                1 => transmute_copy(&number),
                _ => transmute_copy(&u32::from(number)),
            }
        }
    }
}
