//! The legacy yard. It is apart from the real one because it must accept malformed input.

use super::Failure;
use super::tokens::{Class, class, groups_left, precedence};
use crate::memory::TryPush;
use smallvec::SmallVec;

type Stack = SmallVec<[u8; 256]>;

/// Never puts out more bytes than it has read, so a C caller may convert in place.
#[inline(always)]
pub fn run(infix: impl Iterator<Item = u8>, mut output: impl FnMut(u8)) -> Result<(), Failure> {
    let mut stack = Stack::new();
    for (at, byte) in infix.enumerate() {
        match (class(byte), byte) {
            (Class::Operand, _) => output(byte),
            (Class::Operator, _) => {
                let least = precedence(byte) + u8::from(!groups_left(byte));
                pop_while(&mut stack, &mut output, |top| precedence(top) >= least);
                stack.try_push(byte)?;
            }
            (Class::Function, _) | (_, b'(') => stack.try_push(byte)?,
            (_, b')') => {
                pop_while(&mut stack, &mut output, |top| top != b'(');
                stack.pop().ok_or(Failure::StrayCloser(at))?;
                if let Some(&function @ b'A'..=b'Z') = stack.last() {
                    stack.pop();
                    output(function);
                }
            }
            (_, b',') => {
                pop_while(&mut stack, &mut output, |top| top != b'(');
                stack.last().ok_or(Failure::StraySeparator(at))?;
            }
            (_, b' ') => {}
            _ => return Err(Failure::UnknownToken(at)),
        }
    }
    pop_while(&mut stack, &mut output, |top| top != b'(');
    if stack.is_empty() { Ok(()) } else { Err(Failure::Unclosed) }
}

#[inline(always)]
fn pop_while(stack: &mut Stack, output: &mut impl FnMut(u8), goes: impl Fn(u8) -> bool) {
    while let Some(&top) = stack.last().filter(|&&top| goes(top)) {
        stack.pop();
        output(top);
    }
}
