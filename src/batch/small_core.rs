//! The batch evaluator of the *small core*, which is the reduced build of the library for firmware. That build has no
//! vector code, and compiles this file in place of `variants.rs`.
//!
//! This is an interpreter that runs each instruction on a short block of rows before it moves to the next
//! instruction. The rows share the cost of decoding, so a batch is faster than a loop over `sy_eval`. It computes
//! everything in doubles, which are exact for small integers. If an integer grows too large, the reference
//! interpreter recomputes that block. A pass that has a reduction or an `in` is computed row by row instead.

use super::accumulator::Accumulator;
use super::call::{Call, Cause, ON_STACK, Outcome, Stop, with_buffer};
use super::pass::{Pass, Source};

use super::rows::{self, Sink};
use super::types::{Output, Type};
use crate::compile::allocate::{Listing, Storage, allocate};
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::eval::exact::Number;
use crate::eval::primitives;
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::Numeric;
use crate::system::memory;
use alloc::vec::Vec;
use core::cell::Cell;

/// The number of doubles in the frame, which is a block's scratch memory. They are divided among the inputs and the
/// live values of the block.
const FRAME: usize = 256;
/// The limit on the nesting of conditionals, counting the top level. Deeper code is computed row by row.
const DEEPEST: usize = 16;

/// A set of the block's rows, with a bit for each.
type RowSet = u32;
/// A part of the frame that holds one value for each row of the block.
type Slot<'a> = &'a [Cell<f64>];

/// Assigns a pass's inputs, registers and constants to slots in the scratch memory. The type is called `Variants`
/// only because it replaces the type of that name in `variants.rs`. This build has just one version of each pass.
pub struct Variants {
    /// For each input, the slot that it is loaded into. This is `None` if the input need not be loaded, because the
    /// code never reads it, or reads it only through a subscript.
    input_slots: Vec<Option<usize>>,
    /// The slot of each register. The registers' slots come first in the frame.
    storage: Vec<Storage>,
    /// The index of the first of two slots that are reserved for an instruction's constant operands. Before the
    /// instruction runs, each constant is copied to every row of its slot.
    constant_slots: usize,
    rows_in_block: usize,
    /// Whether the pass reads an integer column. Each integer must then be checked to be small enough to be exact
    /// in floating point.
    has_integers: bool,
}

impl Variants {
    /// Returns `None` if the pass must go row by row.
    pub fn new(pass: &Pass, code: &Code) -> Result<Option<Self>> {
        if !can_run_in_blocks(pass, code) {
            return Ok(None);
        }
        let allocation = allocate(&BothBranches(code), 0, |_, _| false)?;
        let mut slots = allocation.slots as usize;
        let mut input_slots = memory::filled(None, code.width)?;
        for instruction in &code.instructions {
            code.reads(instruction, |x| {
                if let Operand::Input(input) = x
                    && input_slots[input as usize].is_none()
                {
                    input_slots[input as usize] = Some(slots);
                    slots += 1;
                }
            });
        }
        let rows_in_block = (FRAME / (slots + 2)).min(RowSet::BITS as usize);
        let variants = Variants {
            input_slots,
            storage: allocation.storage,
            constant_slots: slots,
            has_integers: !pass.is_plain,
            rows_in_block,
        };
        Ok(Some(variants).filter(|_| rows_in_block > 1))
    }

    pub fn temporary_axes(&self) -> impl Iterator<Item = u64> {
        core::iter::empty()
    }

    /// Computes every row of the call's current pass, which must be the pass that this was made for.
    #[inline(never)]
    pub fn run(&self, call: &Call, _: &mut [Accumulator]) -> Outcome {
        let frame = &[const { Cell::new(0.0) }; FRAME];
        let is_single = call.pass.flags.has(Flags::SINGLE);
        for first in (0..call.grid.rows).step_by(self.rows_in_block) {
            let rows = self.rows_in_block.min(call.grid.rows - first);
            if !(Block { layout: self, call, frame, first, rows, is_single }).compute()? {
                for row in first..first + rows {
                    // SAFETY: this is the last pass, and there is only one thread.
                    unsafe { rows::compute(call, row, Sink::Arrays) }?;
                }
            }
        }
        Ok(())
    }
}

fn can_run_in_blocks(pass: &Pass, code: &Code) -> bool {
    let mut depth = 0;
    for instruction in &code.instructions {
        match instruction.op {
            Op::If(_) if depth + 1 == DEEPEST => return false,
            Op::If(_) => depth += 1,
            Op::End(_) => depth -= 1,
            Op::Binary(Binary::In, ..) => return false,
            _ => {}
        }
    }
    // A block runs one instruction on all its rows before the next instruction. Two impure callbacks would then be
    // called as `f, f, g, g` and not as `f, g, f, g`. Likewise, if there are several outputs and one has an integer
    // type, the new order could change which "does not fit" error is reported first.
    let keeps_order = code.callbacks.iter().filter(|callback| !callback.pure).count() <= 1;
    let has_plain_outputs = matches!(pass.outputs[..], [Output::Array(_)])
        || pass
            .outputs
            .iter()
            .all(|it| matches!(it, Output::Array(Type::Double | Type::Float | Type::Bool)));

    keeps_order && has_plain_outputs && (pass.is_plain || has_only_small_integers(pass, code))
}

/// Whether the pass can be computed in floating point with exact results, provided that its integers stay below
/// `integer_limit` at run time.
fn has_only_small_integers(pass: &Pass, code: &Code) -> bool {
    let limit = integer_limit(pass.flags.has(Flags::SINGLE));
    let mut steps = code.instructions.iter().zip(&pass.reference.types.signatures);
    let are_all_on_doubles = steps.all(|(instruction, signature)| {
        let mut has_large_constant = false;
        code.reads(instruction, |x| {
            has_large_constant |= x.number().is_some_and(|it| it.abs() >= limit)
        });
        let depends_on_types =
            matches!(instruction.op, Op::Unary(Unary::Invert | Unary::Neither, _))
                || signature.arithmetic == Numeric::Float32;
        // The type of an integer power depends on the exponent's sign: `1 ** 2` is an integer, but `1 ** -2` is
        // floating-point. `check_integers` sees only the value 1 and cannot tell the two apart. So blocks are used
        // only if the exponent is a constant.
        let has_unknown_exponent =
            matches!(instruction.op, Op::Binary(Binary::Pow, _, y) if y.number().is_none());
        let is_inexact = has_large_constant || has_unknown_exponent;
        !(depends_on_types || is_inexact && signature.arithmetic.is_integer())
    });
    // If the reference interpreter has to recompute a block, it calls the callbacks again. So they must be pure.
    let is_repeatable = code.callbacks.iter().all(|callback| callback.pure);
    let has_plain_constants = code.constants.iter().all(|(_, it)| it.integer.is_none());
    are_all_on_doubles && is_repeatable && has_plain_constants && !pass.may_warn(code)
}

/// Floating-point arithmetic is exact on the integers of smaller magnitude than this.
fn integer_limit(is_single: bool) -> f64 {
    if is_single {
        (1 << f32::MANTISSA_DIGITS).into()
    } else {
        (1_u64 << f64::MANTISSA_DIGITS) as f64
    }
}

/// In the full build, this evaluates the vector code's approximation of a math function. This build has no
/// approximations and uses the C library's functions, so it always returns `None`.
pub fn vector_function(_: &Call, _: Op, _: [f64; 3]) -> Option<f64> {
    None
}

/// A view of the code for the register allocator, in which a conditional's result is live from its `If` to its `End`.
/// That is needed because a block of rows runs both branches, and each branch writes some rows of that result.
struct BothBranches<'a>(&'a Code);

impl Listing for BothBranches<'_> {
    fn len(&self) -> usize {
        self.0.instructions.len()
    }

    fn registers(&self) -> usize {
        self.0.registers as usize
    }

    fn uses(&self, index: usize, mut visit: impl FnMut(Register)) {
        self.0.uses(index, &mut visit);
        if let Instruction { result, op: Op::End(_) } = self.0.instructions[index] {
            visit(result);
        }
    }

    fn defines(&self, index: usize) -> Option<Register> {
        match self.0.instructions[index] {
            Instruction { result, op: Op::If(_) } => Some(result),
            Instruction { op: Op::End(_), .. } => None,
            _ => self.0.defines(index),
        }
    }
}

/// The rows `first..first + rows`.
struct Block<'a> {
    layout: &'a Variants,
    call: &'a Call<'a>,
    frame: Slot<'a>,
    first: usize,
    rows: usize,
    is_single: bool,
}

/// Sets each row of `$target` to an expression of that row's operands. It is a macro because this build optimises for
/// size, and would not inline a closure or an iterator.
macro_rules! for_each_row {
    ($block:ident, $target:ident, |$row:ident $(, $operand:ident)*| $value:expr) => {{
        let mut $row = 0;
        while $row < $target.len() {
            // SAFETY: all the slots of a block have the same length.
            $(let $operand = unsafe { *$operand.as_ptr().add($row).cast::<f64>() };)*
            let value: f64 = $value;
            $target[$row].set(if $block.is_single { (value as f32).into() } else { value });
            $row += 1;
        }
    }};
}

impl Block<'_> {
    /// Computes the block and writes its outputs. Returns false, with no output written, if an integer has grown
    /// too large to be exact in floating point.
    fn compute(&self) -> Result<bool, Stop> {
        for (input, slot) in (0..).zip(&self.layout.input_slots) {
            if let Some(slot) = *slot {
                self.load(input, self.slot(slot));
                if !self.check_integers(
                    self.call.pass.inputs[input as usize].value_type.numeric,
                    self.slot(slot),
                ) {
                    return Ok(false);
                }
            }
        }
        // `paths[depth]` is the set of rows that take the current branch at that nesting depth. `paths[0]` is for the
        // code outside all conditionals, and has every row.
        let mut paths = [RowSet::MAX; DEEPEST];
        let mut depth = 0;
        let code = self.call.code;
        let signatures = &self.call.pass.reference.types.signatures;
        for (&Instruction { result, op }, signature) in code.instructions.iter().zip(signatures) {
            match op {
                Op::If(condition) => {
                    paths[depth + 1] = paths[depth] & self.true_rows(condition);
                    depth += 1;
                }
                Op::Else(then) => {
                    self.copy(then, result, RowSet::MAX);
                    paths[depth] = paths[depth - 1] & !paths[depth];
                }
                Op::End(operands) => {
                    self.copy(code.three(operands)[2], result, paths[depth]);
                    depth -= 1;
                }
                Op::Set(x) => self.copy(x, result, paths[depth]),
                Op::Output(number, x) => self.store(number, self.operand(x, 0))?,
                _ => self.operate(op, result, paths[depth])?,
            }
            let is_computed = op.defines() && !signature.result.is_boolean();
            if is_computed && !self.check_integers(signature.result.numeric, self.register(result))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Checks that integers computed in floating point are still exact. If `numeric` is an integer type, every value
    /// must be an integer of smaller magnitude than `integer_limit`, or this returns false. For the type `Integer`,
    /// it also replaces -0 with +0, because an exact integer has no negative zero.
    fn check_integers(&self, numeric: Numeric, values: Slot) -> bool {
        if !self.layout.has_integers || !numeric.is_integer() {
            return true;
        }
        let limit = integer_limit(self.is_single);
        let mut row = 0;
        while row < values.len() {
            let value = values[row].get();
            let integer = value as i64 as f64;
            if integer != value || integer.abs() >= limit {
                return false;
            }
            if numeric == Numeric::Integer {
                values[row].set(integer);
            }
            row += 1;
        }
        true
    }

    /// Computes one instruction on the block. Basic arithmetic is done in every row, but a function is called only
    /// in the rows of `reached`, which are those that take the current branch.
    fn operate(&self, op: Op, result: Register, reached: RowSet) -> Outcome {
        let target = self.register(result);
        match op {
            Op::Copy(x) => match self.call.code.constant(Operand::Register(result)) {
                Some(constant) => self.fill(
                    target,
                    if self.is_single { constant.float.into() } else { constant.double },
                ),
                None => self.copy(x, result, RowSet::MAX),
            },
            Op::Unary(operation, x) => {
                let function = primitives::unary(operation);
                let x = self.operand(x, 0);
                for_each_row!(self, target, |row, x| if reached >> row & 1 == 1 {
                    function(x)
                } else {
                    0.0
                });
            }
            Op::Binary(operation, x, y) => {
                self.binary(operation, target, self.operand(x, 0), self.operand(y, 1), reached)
            }
            _ => {
                for (row, target) in
                    target.iter().enumerate().filter(|(row, _)| reached >> row & 1 == 1)
                {
                    target.set(self.rounded(self.in_one_row(op, row)?));
                }
            }
        }
        Ok(())
    }

    fn binary(&self, operation: Binary, target: Slot, x: Slot, y: Slot, reached: RowSet) {
        match operation {
            Binary::Add => for_each_row!(self, target, |row, x, y| x + y),
            Binary::Sub => for_each_row!(self, target, |row, x, y| x - y),
            Binary::Mul => for_each_row!(self, target, |row, x, y| x * y),
            Binary::Div => for_each_row!(self, target, |row, x, y| x / y),
            Binary::NextAfter if self.is_single => {
                for_each_row!(self, target, |row, x, y| primitives::next_float(x as f32, y as f32)
                    .into())
            }
            _ => {
                let function = primitives::binary(operation);
                for_each_row!(self, target, |row, x, y| if reached >> row & 1 == 1 {
                    function(x, y)
                } else {
                    0.0
                })
            }
        }
    }

    /// Computes a subscript, an `fma` or a call to a callback, in one row of the block.
    fn in_one_row(&self, op: Op, row: usize) -> Result<f64, Stop> {
        let code = self.call.code;
        let value = |x: Operand| {
            x.number().map_or_else(|| self.operand(x, 0)[row].get(), |it| self.rounded(it))
        };
        Ok(match op {
            Op::Element(array, index) => {
                let element = self.call.subscript(array, value(index), self.first + row);
                element.map_or(f64::NAN, |(_, element)| element.double())
            }
            Op::Fma(operands) => {
                let [x, y, z] = code.three(operands).map(value);
                primitives::fma(x, y, z)
            }
            Op::Call(callback, arguments) => {
                with_buffer::<_, _, ON_STACK>(arguments.len as usize, |mut values| {
                    values.fill_to(arguments.len as usize, 0.0)?;
                    values
                        .iter_mut()
                        .zip(code.arguments(arguments))
                        .for_each(|(slot, &x)| *slot = value(x));
                    Ok::<_, Stop>(code.callbacks[callback as usize].call(&values)?)
                })?
            }
            _ => unreachable!("the other operations work on whole slots"),
        })
    }

    fn load(&self, input: u32, target: Slot) {
        let array = match self.call.pass.sources[input as usize] {
            Source::Array(index) if self.call.grid.axes.len() == 1 => {
                &self.call.arrays[index as usize]
            }
            _ => return self.load_any(input, target),
        };
        let stride = array.stride(self.call.grid.axes[0].number);
        let start = array.data.wrapping_offset(stride * self.first as isize);
        macro_rules! read {
            ($element:ty, $row:ident) => {
                // SAFETY: the array broadcasts to the grid, which has one axis and has the block's rows.
                unsafe { start.offset(stride * $row as isize).cast::<$element>().read_unaligned() }
            };
        }
        match array.element() {
            Type::Double => for_each_row!(self, target, |row| read!(f64, row)),
            Type::Float => for_each_row!(self, target, |row| read!(f32, row).into()),
            Type::Int16 => for_each_row!(self, target, |row| read!(i16, row).into()),
            Type::Uint16 => for_each_row!(self, target, |row| read!(u16, row).into()),
            Type::Int32 => for_each_row!(self, target, |row| read!(i32, row).into()),
            Type::Uint8 => for_each_row!(self, target, |row| read!(u8, row).into()),
            _ => self.load_any(input, target),
        }
    }

    fn load_any(&self, input: u32, target: Slot) {
        for_each_row!(self, target, |row| self.call.read(input, self.first + row).double());
    }

    fn store(&self, number: u32, values: Slot) -> Outcome {
        // The caller may want only the result, and none of the other outputs.
        let Some(&Output::Array(element)) = self.call.pass.outputs.get(number as usize) else {
            return Ok(());
        };
        let size = element.size();
        let mut address = self.call.output(number).data.cast_mut().wrapping_add(self.first * size);
        let mut row = 0;
        while row < values.len() {
            let value = values[row].get();
            // SAFETY: the output is dense, and has the block's rows.
            unsafe {
                match element {
                    Type::Double => address.cast::<f64>().write_unaligned(value),
                    Type::Float => address.cast::<f32>().write_unaligned(value as f32),
                    _ => {
                        let cause = Cause::DoesNotFit(Number::Float(value), element);
                        let bits = element
                            .encode(Number::Float(value))
                            .ok_or(Stop { row: self.first + row, cause })?;
                        element.write(address, bits)
                    }
                }
            }
            address = address.wrapping_add(size);
            row += 1;
        }
        Ok(())
    }

    fn copy(&self, x: Operand, result: Register, rows: RowSet) {
        let x = self.operand(x, 0);
        let target = self.register(result);
        for_each_row!(self, target, |row, x| if rows >> row & 1 == 1 {
            x
        } else {
            target[row].get()
        });
    }

    fn true_rows(&self, condition: Operand) -> RowSet {
        let values = self.operand(condition, 0);
        (0..values.len()).fold(0, |rows, row| rows | RowSet::from(values[row].get() != 0.0) << row)
    }

    /// Returns the slot that holds the values of `x`. A constant is first copied to every row of a slot for
    /// constants. There are two such slots, and `position` (0 or 1) chooses one, so that both operands of an
    /// instruction can be constants.
    fn operand(&self, x: Operand, position: usize) -> Slot<'_> {
        match x {
            Operand::Register(register) => self.register(register),
            Operand::Input(input) => {
                self.slot(self.layout.input_slots[input as usize].expect("it is read"))
            }
            Operand::Constant(bits) => {
                let slot = self.slot(self.layout.constant_slots + position);
                self.fill(slot, self.rounded(f64::from_bits(bits)));
                slot
            }
        }
    }

    fn fill(&self, slot: Slot, value: f64) {
        for cell in slot {
            cell.set(value);
        }
    }

    fn rounded(&self, value: f64) -> f64 {
        if self.is_single { (value as f32).into() } else { value }
    }

    fn register(&self, register: Register) -> Slot<'_> {
        let Storage::Slot(slot) = self.layout.storage[register as usize] else {
            unreachable!("there are only slots")
        };
        self.slot(slot as usize)
    }

    fn slot(&self, number: usize) -> Slot<'_> {
        &self.frame[number * self.layout.rows_in_block..][..self.rows]
    }
}
