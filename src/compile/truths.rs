//! Register code for inputs that are known to be 0 or 1, on which bit operations are cheaper ones.

use super::code::{Code, Op, Operand};
use crate::error::Result;
use crate::system::memory::TryPush;

/// `None` if that changes no operation.
pub fn specialise(code: &Code, is_truth: &[bool]) -> Result<Option<Code>> {
    let (mut new, mut has_changed) = (code.emptied()?, false);
    for &(mut instruction) in &code.instructions {
        instruction.op = new.adopt(code, instruction.op, Ok)?;
        let holds_truth = |x: Operand| match x {
            Operand::Input(input) => is_truth[input as usize],
            _ => new.is_truth(x),
        };
        if let Op::Binary(operation, x, y) = instruction.op
            && holds_truth(x)
            && holds_truth(y)
            && let Some(cheaper) = operation.on_truths()
        {
            has_changed = true;
            instruction.op = Op::Binary(cheaper, x, y);
            new.mark(Operand::Register(instruction.result), true)?;
        }
        new.instructions.try_push(instruction)?;
    }
    Ok(has_changed.then_some(new))
}
