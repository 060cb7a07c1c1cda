//! The kinds of failure and their stable numbers.

use core::ffi::CStr;
use core::mem::transmute_copy;

/// The reason why a call failed. These numbers never change, but later versions may add more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(C)]
pub enum Status {
    /// A required pointer is NULL.
    NullPointer = 1,
    /// An argument is invalid: for example an unknown enum value or flag, a malformed list of
    /// names, or the wrong number of values.
    InvalidArgument = 2,
    /// The text is not valid UTF-8.
    InvalidUtf8 = 3,
    /// The output and its NUL do not fit in the caller's buffer.
    BufferTooSmall = 4,
    /// An allocation failed.
    OutOfMemory = 5,
    /// The library has a bug. Please report it.
    Internal = 6,
    /// The text is longer than the grammar's limit.
    TooLong = 7,
    /// The formula nests deeper than the grammar's limit.
    TooDeep = 8,
    /// The output would exceed a limit, such as 16 MiB for an indented tree or a trace table.
    OutputTooLarge = 9,
    /// The text contains something that is not a token of the grammar.
    UnknownToken = 10,
    /// An operand is missing, as in `1 +`.
    MissingOperand = 11,
    /// An operator is missing, as in `1 2`.
    MissingOperator = 12,
    /// A bracket is unmatched or is closed by the wrong kind, or a `?` has no `:`.
    Unbalanced = 13,
    /// An argument separator is outside any call, as in `1, 2`. Or a sequence of statements is used
    /// as an argument without brackets of its own, as in `f(a; b)`.
    MisplacedSeparator = 14,
    /// Non-associative operators are chained without brackets.
    NotAssociative = 15,
    /// An operand is of the wrong kind, as in `1 = 2`, or an array is used where a number is
    /// needed.
    InvalidOperand = 16,
    /// The formula reads a name that is not an input, a constant or a variable assigned earlier.
    UnknownVariable = 17,
    /// The grammar has no such function.
    UnknownFunction = 18,
    /// A function got too few or too many arguments.
    ArgumentCount = 19,
    /// The formula can be parsed and converted, but a part of it cannot be computed, such as
    /// `p->m`.
    NotComputable = 20,
    /// The text is in plain RPN or prefix notation, which does not record how many arguments a call
    /// has, and the number cannot be inferred. An example is `1 2 3 max`.
    AmbiguousCall = 21,
    /// A change to a grammar is malformed, or conflicts with the grammar's other definitions.
    InvalidDefinition = 22,
    /// An output overlaps an input or another output in a way that is not allowed.
    Overlap = 23,
    /// A division by zero occurred in integer arithmetic, or in checked floating-point arithmetic.
    DivisionByZero = 24,
    /// An operand is outside its operation's domain, as in `sqrt(-1)` in checked arithmetic, or
    /// `1 << 64` on integers.
    Domain = 25,
    /// A value does not fit its type: a result in checked arithmetic, an integer literal, or a
    /// result for an integer output of a batch.
    Overflow = 26,
    /// A function that your program supplied has failed, such as the scanner that recognises your
    /// own literals, or the resolver that gives the values of names.
    Callback = 27,
    /// The formula cannot be written as text that parses back to the same formula. The cause is the
    /// scanner, your function for recognising your own literals, which would read the written text
    /// differently.
    AmbiguousText = 28,
    /// A warning that a part of the formula is probably a mistake.
    Doubtful = 29,
    /// An integer was rounded, because a double cannot hold it exactly.
    Inexact = 30,
    /// A part of the formula has no known derivative, or the grammar cannot express the derivative.
    NotDifferentiable = 31,
    /// A warning that a decimal literal is too large for a signed 64-bit integer, and is therefore
    /// treated as unsigned. This matters only if the formula is computed on integers.
    Unsigned = 32,
}

impl Status {
    /// The description of each status, in numerical order. They are joined into one string so that
    /// the linker can drop them all from a program that never uses them. It cannot drop separate C
    /// string literals.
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

    /// Returns the description of a status number, including its terminating NUL.
    fn entry(number: i32) -> &'static [u8] {
        let mut entries = Self::TEXTS.as_bytes().split_inclusive(|&byte| byte == 0);
        entries.nth(number as usize).unwrap_or(b"unknown status\0")
    }

    /// Returns the description of a status number, such as "missing operand".
    pub(crate) fn words(number: i32) -> &'static str {
        let words = Self::entry(number).split_last().map_or(&[][..], |(_nul, words)| words);
        // SAFETY: the entries are ASCII.
        unsafe { str::from_utf8_unchecked(words) }
    }

    /// Returns the description of a status number as a C string.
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
    /// `number` is the discriminant of a `Status`.
    pub(super) unsafe fn from_number(number: u8) -> Status {
        // SAFETY: the caller promises a valid discriminant, and it is widened to the size of a C
        // enum. That size is one byte on bare-metal ARM, and four bytes everywhere else.
        unsafe {
            match size_of::<Status>() {
                1 => transmute_copy(&number),
                _ => transmute_copy(&u32::from(number)),
            }
        }
    }
}
