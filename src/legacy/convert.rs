//! The legacy yard. It is apart from the real one because it must accept malformed input.

use super::failure::Failure;
use super::tokens::{Class, class, groups_left, precedence};
use crate::system::memory;

/// Reads bytes `0..len` in order. It never puts out more than it has read, so a C caller may
/// convert in place.
#[cfg_attr(not(small_core), inline(always))]
pub fn run(len: usize, read: impl Fn(usize) -> u8, output: impl FnMut(u8)) -> Result<(), Failure> {
    const SHORT: usize = 64;
    if len <= SHORT {
        run_in(&mut [BOTTOM; SHORT], len, read, output)
    } else {
        run_in(&mut memory::filled(BOTTOM, len)?, len, read, output)
    }
}

#[cfg_attr(not(small_core), inline(always))]
fn run_in(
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
        } else if precedence(byte) > 0 {
            while precedence(stack.top) >= precedence(byte) + u8::from(!groups_left(byte)) {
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
    stack.pop_to_bracket(&mut output).map_or(Ok(()), |()| Err(Failure::Unclosed))
}

/// The top of an empty stack.
const BOTTOM: u8 = 0;

/// It has room for the whole input.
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

    /// `None` if there is no bracket.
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
