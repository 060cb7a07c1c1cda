//! The shunting-yard algorithm for the legacy language.
//!
//! This is separate from the library's main parser because it must accept the same malformed input
//! as the original example.

use super::Failure;
use super::tokens::{Class, class, is_left_associative, precedence};
use crate::system::memory;

/// Converts infix to RPN. `read` is called for the offsets `0..len` in order, and `output` receives
/// each byte of the RPN. The output never gets ahead of the input, so a C caller may pass the same
/// buffer for both.
#[cfg_attr(not(small_core), inline(always))]
pub fn run(len: usize, read: impl Fn(usize) -> u8, output: impl FnMut(u8)) -> Result<(), Failure> {
    const INLINE_CAPACITY: usize = 64;
    if len <= INLINE_CAPACITY {
        run_with_stack(&mut [BOTTOM; INLINE_CAPACITY], len, read, output)
    } else {
        run_with_stack(&mut memory::filled(BOTTOM, len)?, len, read, output)
    }
}

#[cfg_attr(not(small_core), inline(always))]
fn run_with_stack(
    below: &mut [u8],
    len: usize,
    read: impl Fn(usize) -> u8,
    mut output: impl FnMut(u8),
) -> Result<(), Failure> {
    let mut stack = Stack { top: BOTTOM, below, depth: 0 };
    for at in 0..len {
        let byte = read(at);
        if class(byte) == Class::Operand {
            output(byte);
        } else if byte == b' ' {
            // Spaces are skipped.
        } else if precedence(byte) > 0 {
            // A left-associative operator pops operators of equal or higher precedence. A
            // right-associative operator pops only those of higher precedence.
            let lowest_to_pop = precedence(byte) + u8::from(!is_left_associative(byte));
            while precedence(stack.top) >= lowest_to_pop {
                output(stack.pop());
            }
            stack.push(byte);
        } else if byte == b'(' || byte.is_ascii_uppercase() {
            stack.push(byte);
        } else if byte == b')' {
            stack.pop_to_bracket(&mut output).ok_or(Failure::StrayCloser(at))?;
            stack.pop();
            if stack.top.is_ascii_uppercase() {
                output(stack.pop());
            }
        } else if byte == b',' {
            stack.pop_to_bracket(&mut output).ok_or(Failure::StraySeparator(at))?;
        } else {
            return Err(Failure::UnknownToken(at));
        }
    }
    match stack.pop_to_bracket(&mut output) {
        Some(()) => Err(Failure::Unclosed),
        None => Ok(()),
    }
}

/// The value of `Stack::top` when the stack is empty.
const BOTTOM: u8 = 0;

/// The operator stack. `below` holds the entries under `top`, and is at least as long as the input,
/// so a push cannot overflow it.
struct Stack<'a> {
    top: u8,
    below: &'a mut [u8],
    depth: usize,
}

impl Stack<'_> {
    #[inline]
    fn push(&mut self, byte: u8) {
        self.below[self.depth] = core::mem::replace(&mut self.top, byte);
        self.depth += 1;
    }

    #[inline]
    fn pop(&mut self) -> u8 {
        self.depth -= 1;
        core::mem::replace(&mut self.top, self.below[self.depth])
    }

    /// Pops operators to the output until a `(` is on top. Returns `None` if the stack has no `(`.
    #[inline]
    fn pop_to_bracket(&mut self, output: &mut impl FnMut(u8)) -> Option<()> {
        while self.top != b'(' {
            if self.top == BOTTOM {
                return None;
            }
            output(self.pop());
        }
        Some(())
    }
}
