//! Register code, which is the compiler's output and the input of every back end.
//!
//! The code is a list of instructions on unlimited virtual registers, and it has no loops. It is in SSA form, with
//! one exception: `Set` overwrites the register of a variable that is assigned inside a conditional.

use crate::error::Result;
use crate::eval::constant::Constant;
use crate::eval::scope::Array;
use crate::eval::set::Set;
use crate::grammar::callback::Callback;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::sharing::Shared;
use alloc::vec::Vec;

pub type Register = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operand {
    Register(Register),
    Input(u32),
    /// A constant, given as the bits of a double.
    Constant(u64),
}

impl Operand {
    pub const ZERO: Operand = Operand::Constant(0);
    pub const ONE: Operand = Operand::Constant(1.0_f64.to_bits());

    /// Returns the operand's value, if it is a constant.
    pub fn number(self) -> Option<f64> {
        match self {
            Operand::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether the operand is the constant 0 or 1, which is how register code represents false and true.
    pub fn is_zero_or_one(self) -> bool {
        self == Operand::Constant(0) || self.number() == Some(1.0)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Copy(Operand),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    Element(Array, Operand),
    Fma(Arguments),
    /// Calls the callback with this index in `Code::callbacks`.
    Call(u32, Arguments),
    /// Overwrites the register of a local variable that is assigned inside a conditional.
    Set(Operand),
    /// Starts a conditional with this condition. The instructions `If`, `Else` and `End` enclose its two branches,
    /// and all three have the same result register.
    If(Operand),
    /// Ends the first branch, whose value is this operand, and starts the second branch.
    Else(Operand),
    /// Ends the second branch of a conditional. Its three arguments are the condition and the value of each branch.
    /// They let a vector back end compute both branches and then select between them.
    End(Arguments),
    /// Writes the output with this number. Output 0 is the formula's result, and is always the last instruction.
    Output(u32, Operand),
}

/// A range of `Code::arguments`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Arguments {
    pub first: u32,
    pub len: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Instruction {
    pub result: Register,
    pub op: Op,
}

/// The position of one derivative in a Jacobian.
#[derive(Clone, Copy)]
pub struct JacobianEntry {
    pub row: u32,
    pub column: u32,
}

#[derive(Default)]
pub struct Code {
    pub instructions: Vec<Instruction>,
    pub arguments: Vec<Operand>,
    pub callbacks: Vec<Callback>,
    pub registers: u32,
    /// The constants that a double cannot describe exactly, such as the integer 2^60 + 1, sorted by register. The
    /// code loads the nearest double into the register, and a batch that needs the exact value looks it up here.
    pub constants: Vec<(Register, Constant)>,
    /// The registers that hold the result of a logical `and` or `or`. A batch treats missing values in these
    /// operations as SQL does. For example, `false and x` is false even where `x` is missing.
    pub logic: Vec<Register>,
    /// The sets of constants for long `in` lists. Each set is paired with the index of the callback that searches
    /// it, and the pairs are sorted by that index.
    pub lists: Vec<(u32, Shared<Set>)>,
    /// The inputs that a batch must get as scalars, and not as columns. These are the inputs with respect to which
    /// a reduction is differentiated, such as `a` in the gradient of `sum(a * x)` with respect to `a`.
    pub scalar_inputs: Vec<u32>,
    /// The inputs that were declared as arrays, in order.
    pub arrays: Vec<Array>,
    /// Whether a float32 column is compared with a constant in float32, as in NumPy, rather than in doubles. This
    /// field and `has_kinds` (whether pandas' type rules apply) are copied from the grammar.
    pub compares_floats: bool,
    pub has_kinds: bool,
    /// The number of input values, counting each element of an array.
    pub width: usize,
    /// How many outputs the code has: the result, and then the assigned variables or the derivatives.
    pub outputs: usize,
    /// Whether some outputs have no `Output` instruction. Those outputs are the entries of a dense Jacobian that
    /// are always zero, so whoever runs the code must fill them with zeros.
    pub omits_zeros: bool,
    /// The pass that reorders this code for evaluating a single row. It is set only for code from `compile_system`.
    /// It is a function pointer so that the linker can drop the pass from an application that never compiles a
    /// system.
    pub streamline: Option<fn(&Code) -> Result<Code>>,
    /// The entries of the Jacobian that are not structurally zero, in row-major order.
    pub pattern: Vec<JacobianEntry>,
}

impl Code {
    /// Whether the code comes from `compile_system`.
    #[inline]
    pub fn is_system(&self) -> bool {
        self.streamline.is_some()
    }

    pub fn arguments(&self, range: Arguments) -> &[Operand] {
        &self.arguments[range.first as usize..][..range.len as usize]
    }

    /// Returns the three operands of an `Fma` or an `End`.
    pub fn three(&self, range: Arguments) -> [Operand; 3] {
        self.arguments(range).try_into().expect("there are three")
    }

    pub fn constant(&self, x: Operand) -> Option<Constant> {
        let Operand::Register(register) = x else { return x.number().map(Constant::of) };
        let found = self.constants.binary_search_by_key(&register, |&(register, _)| register);
        found.ok().map(|at| self.constants[at].1)
    }

    pub fn list(&self, callback: u32) -> Option<&Shared<Set>> {
        self.lists.binary_search_by_key(&callback, |it| it.0).ok().map(|at| &self.lists[at].1)
    }

    /// Calls `visit` on each operand that `instruction` reads when it is executed.
    pub fn reads(&self, instruction: &Instruction, mut visit: impl FnMut(Operand)) {
        match instruction.op {
            Op::End(operands) => visit(self.arguments(operands)[2]),
            Op::Fma(operands) | Op::Call(_, operands) => {
                self.arguments(operands).iter().copied().for_each(visit)
            }
            Op::Binary(_, x, y) => [x, y].into_iter().for_each(visit),
            Op::Set(x) => [x, Operand::Register(instruction.result)].into_iter().for_each(visit),
            Op::Copy(x)
            | Op::Unary(_, x)
            | Op::Element(_, x)
            | Op::If(x)
            | Op::Else(x)
            | Op::Output(_, x) => visit(x),
        }
    }

    /// Returns the largest number of arguments of any `Fma` or `Call`.
    pub fn most_arguments(&self) -> u32 {
        let len = |instruction: &Instruction| match instruction.op {
            Op::Fma(arguments) | Op::Call(_, arguments) => arguments.len,
            _ => 0,
        };
        self.instructions.iter().map(len).max().unwrap_or(0)
    }
}

/// Methods for emitting code.
impl Code {
    pub fn new_register(&mut self) -> Register {
        self.registers += 1;
        self.registers - 1
    }

    pub fn emit(&mut self, op: Op) -> Result<Operand> {
        let result = self.new_register();
        self.instructions.try_push(Instruction { result, op })?;
        Ok(Operand::Register(result))
    }

    /// Emits `condition ? then : otherwise` for three operands that have already been computed, so that both
    /// branches are empty.
    pub fn emit_choice(&mut self, operands: [Operand; 3]) -> Result<Operand> {
        let result = self.new_register();
        let end = Op::End(self.add_arguments(&operands)?);
        for op in [Op::If(operands[0]), Op::Else(operands[1]), end] {
            self.instructions.try_push(Instruction { result, op })?;
        }
        Ok(Operand::Register(result))
    }

    pub fn add_arguments(&mut self, operands: &[Operand]) -> Result<Arguments> {
        let first = self.arguments.len() as u32;
        operands.iter().try_for_each(|&operand| self.arguments.try_push(operand))?;
        Ok(Arguments { first, len: operands.len() as u32 })
    }

    pub fn call(&mut self, callback: &Callback, arguments: &[Operand]) -> Result<Op> {
        self.callbacks.try_push(callback.clone())?;
        Ok(Op::Call(self.callbacks.len() as u32 - 1, self.add_arguments(arguments)?))
    }
}

/// Methods for passes that translate code into new code.
impl Code {
    /// Returns code with the same registers, inputs and outputs, but no instructions.
    pub fn emptied(&self) -> Result<Code> {
        let &Code { registers, compares_floats, has_kinds, width, outputs, .. } = self;
        Ok(Code {
            registers,
            constants: memory::collect(self.constants.iter().copied())?,
            logic: memory::collect(self.logic.iter().copied())?,
            scalar_inputs: memory::collect(self.scalar_inputs.iter().copied())?,
            compares_floats,
            has_kinds,
            width,
            outputs,
            omits_zeros: self.omits_zeros,
            streamline: self.streamline,
            ..Code::default()
        })
    }

    /// Returns a copy of the code, without its `pattern`.
    pub fn copied(&self) -> Result<Code> {
        let mut copy = self.emptied()?;
        copy.arrays = memory::collect(self.arrays.iter().copied())?;
        for &Instruction { result, op } in &self.instructions {
            let op = copy.adopt(self, op, Ok)?;
            copy.instructions.try_push(Instruction { result, op })?;
        }
        Ok(copy)
    }

    /// Adds an instruction that writes 0 for each output that has no instruction. The existing `Output`
    /// instructions must all be at the end of the code.
    pub fn write_omitted_zeros(&mut self) -> Result<(), OutOfMemory> {
        if !core::mem::take(&mut self.omits_zeros) {
            return Ok(());
        }
        let mut values = memory::filled(Operand::ZERO, self.outputs)?;
        while let Some(&Instruction { op: Op::Output(number, x), .. }) = self.instructions.last() {
            values[number as usize] = x;
            self.instructions.pop();
        }
        self.instructions.try_reserve_exact(self.outputs)?;
        for number in (1..self.outputs).chain([0]) {
            let op = Op::Output(number as u32, values[number]);
            self.instructions.try_push(Instruction { result: 0, op })?;
        }
        Ok(())
    }

    /// Returns a copy of `op`, an operation from `other`, that is valid in `self`. It copies the operation's
    /// argument list and callback into `self`, and replaces each operand `x` with `new(x)`.
    pub fn adopt(
        &mut self,
        other: &Code,
        op: Op,
        mut new: impl FnMut(Operand) -> Result<Operand>,
    ) -> Result<Op> {
        let mut all = |range| memory::try_collect(other.arguments(range).iter().map(|&x| new(x)));
        Ok(match op {
            Op::Fma(operands) => Op::Fma(self.add_arguments(&all(operands)?)?),
            Op::End(operands) => Op::End(self.add_arguments(&all(operands)?)?),
            Op::Call(callback, arguments) => {
                if let Some(list) = other.list(callback) {
                    self.lists.try_push((self.callbacks.len() as u32, list.clone()))?;
                }
                self.call(&other.callbacks[callback as usize], &all(arguments)?)?
            }
            Op::Copy(x) => Op::Copy(new(x)?),
            Op::Unary(operation, x) => Op::Unary(operation, new(x)?),
            Op::Binary(operation, x, y) => Op::Binary(operation, new(x)?, new(y)?),
            Op::Element(array, index) => Op::Element(array, new(index)?),
            Op::Set(x) => Op::Set(new(x)?),
            Op::If(x) => Op::If(new(x)?),
            Op::Else(x) => Op::Else(new(x)?),
            Op::Output(number, x) => Op::Output(number, new(x)?),
        })
    }
}

impl Op {
    /// How the instruction changes the number of open conditionals.
    pub fn nesting_change(self) -> i32 {
        match self {
            Op::If(_) => 1,
            Op::End(_) => -1,
            _ => 0,
        }
    }

    /// Whether the instruction defines its result register. For a conditional, only `End` does.
    pub fn defines(self) -> bool {
        !matches!(self, Op::Set(_) | Op::If(_) | Op::Else(_) | Op::Output(..))
    }
}
