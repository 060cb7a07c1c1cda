//! Logic on masks and comparisons of codes never leave the range of a byte. Done on bytes, they move
//! an eighth of the memory.

use super::columns::Part;
use super::element::Type;
use super::layout::Layout;
use crate::compile::allocate::Home;
use crate::compile::code::{Code, Conditionals, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::Binary;
use crate::system::memory;
use core::slice;
use fearless_simd::{Level, dispatch};

const ROWS: usize = 2048;
type Block = [u8; ROWS];

fn is_byte(number: f64) -> bool {
    f64::from(number as u8).to_bits() == number.to_bits()
}

/// Whether every value in the code is a byte, if its inputs are.
pub fn suit_code(code: &Code) -> bool {
    use Binary::*;
    code.instructions.iter().all(|instruction| {
        let mut suits = match instruction.op {
            Op::Binary(Mul, ..) => code.is_truth(Operand::Register(instruction.result)),
            Op::Binary(it, ..) => {
                matches!(it, Eq | Ne | Lt | Le | Min | Max | BitAnd | BitOr | BitXor)
            }
            Op::Copy(_)
            | Op::If(_)
            | Op::Else(_)
            | Op::End(_)
            | Op::Assigned(..)
            | Op::Return(_) => true,
            _ => false,
        };
        code.reads(instruction, Conditionals::Select, |x| suits &= x.number().is_none_or(is_byte));
        suits
    })
}

pub fn suit_columns(layout: &Layout, part: &Part) -> bool {
    let holds_bytes = |&index: &u32| match &part.inputs()[index as usize] {
        input if input.is_repeated() => {
            // SAFETY: a part has a first row.
            is_byte(unsafe { part.read(index as usize, part.rows.start) })
        }
        input => {
            matches!(input.strided.kind, Type::Bool | Type::Uint8)
                && input.strided.is_contiguous()
                && input.axes.is_empty()
        }
    };
    part.rows.len() >= ROWS
        && layout.slots * ROWS <= 1 << 20
        && matches!(part.outputs(), [out] if out.kind == Type::Bool)
        && layout.inputs.iter().all(holds_bytes)
}

/// Both the code and the columns must suit. `layout` has no native loops.
pub fn run(code: &Code, layout: &Layout, level: Level, part: Part) -> Result {
    let mut slots = memory::filled([0; ROWS], layout.register_slots + layout.inputs.len() + 3)?;
    dispatch!(level, _simd => run_blocks(code, layout, &part, &mut slots));
    Ok(())
}

/// The slots are for the registers, the inputs, and then an instruction's constants.
#[inline(always)]
fn run_blocks(code: &Code, layout: &Layout, part: &Part, slots: &mut [Block]) {
    let (spare, result) = (slots.len() - 3, &mut [0; ROWS]);
    let slot_of = |x: Operand, position: usize| match x {
        Operand::Register(register) => match layout.homes[register as usize] {
            Home::Slot(slot) => slot as usize,
            Home::Fast(_) => unreachable!("only a native loop has fast places"),
        },
        Operand::Input(input) => {
            layout.register_slots + layout.inputs.partition_point(|&it| it < input)
        }
        Operand::Constant(_) => spare + position,
    };
    for first in part.rows.clone().step_by(ROWS) {
        let rows = ROWS.min(part.rows.end - first);
        for (slot, &index) in slots[layout.register_slots..].iter_mut().zip(&layout.inputs) {
            load(&mut slot[..rows], part, index as usize, first);
        }
        for instruction in &code.instructions {
            let (mut places, mut count) = ([spare; 3], 0);
            code.reads(instruction, Conditionals::Select, |x| {
                places[count] = slot_of(x, count);
                x.number().into_iter().for_each(|it| slots[places[count]].fill(it as u8));
                count += 1;
            });
            let operands = places.map(|place| &slots[place]);
            if let Op::Return(_) = instruction.op {
                let out = part.outputs()[0].skip(first).data.cast_mut();
                // SAFETY: the output has these rows, and no input is being read meanwhile.
                each(unsafe { slice::from_raw_parts_mut(out, rows) }, operands, |x, _, _| x.min(1));
            } else if instruction.op.defines() {
                compute(instruction.op, result, operands);
                slots[slot_of(Operand::Register(instruction.result), 0)] = *result;
            }
        }
    }
}

#[inline(always)]
fn load(slot: &mut [u8], part: &Part, index: usize, first: usize) {
    let input = &part.inputs()[index];
    if input.is_repeated() {
        // SAFETY: the row is the part's.
        return slot.fill(unsafe { part.read(index, first) } as u8);
    }
    // SAFETY: the column suits, so it has a byte for each of the part's rows, with no gaps.
    let bytes = unsafe { slice::from_raw_parts(input.strided.skip(first).data, slot.len()) };
    let most = if input.strided.kind == Type::Bool { 1 } else { u8::MAX };
    slot.iter_mut().zip(bytes).for_each(|(place, &byte)| *place = byte.min(most));
}

#[inline(always)]
fn compute(op: Op, out: &mut Block, operands: [&Block; 3]) {
    match op {
        Op::Binary(Binary::Eq, ..) => each(out, operands, |x, y, _| (x == y).into()),
        Op::Binary(Binary::Ne, ..) => each(out, operands, |x, y, _| (x != y).into()),
        Op::Binary(Binary::Lt, ..) => each(out, operands, |x, y, _| (x < y).into()),
        Op::Binary(Binary::Le, ..) => each(out, operands, |x, y, _| (x <= y).into()),
        Op::Binary(Binary::Min, ..) => each(out, operands, |x, y, _| x.min(y)),
        Op::Binary(Binary::Max, ..) => each(out, operands, |x, y, _| x.max(y)),
        Op::Binary(Binary::BitAnd | Binary::Mul, ..) => each(out, operands, |x, y, _| x & y),
        Op::Binary(Binary::BitOr, ..) => each(out, operands, |x, y, _| x | y),
        Op::Binary(Binary::BitXor, ..) => each(out, operands, |x, y, _| x ^ y),
        Op::End(_) => each(out, operands, |x, y, z| if x != 0 { y } else { z }),
        _ => *out = *operands[0],
    }
}

/// The compiler vectorises it.
#[inline(always)]
fn each(out: &mut [u8], [x, y, z]: [&Block; 3], compute: impl Fn(u8, u8, u8) -> u8) {
    for row in 0..out.len().min(ROWS) {
        out[row] = compute(x[row], y[row], z[row]);
    }
}
