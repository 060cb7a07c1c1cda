//! Which arithmetic each instruction of a batch is done in. That follows from the types of the inputs.

use super::types::{Input, Type};
use crate::compile::code::{Code, Op, Operand};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::eval::whole;
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Of two operands, the later one here decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Whole, but from no integer column: a constant or a truth value, and what is made of them. It is
    /// exact where it meets a whole value, and elsewhere it is what `eval` would give.
    Either,
    /// It comes from an integer column, and is exact.
    Whole,
    Real,
}

/// How an instruction is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    In(Mode),
    /// A comparison, of operands that are first rounded to floats.
    OnFloats,
}

#[derive(Clone, Copy)]
struct Class {
    mode: Mode,
    is_truth: bool,
    is_constant: bool,
    /// The input of floats that it is, but for its sign.
    floats: Option<u32>,
}

pub struct Classes {
    /// By instruction. For one that only hands a value on, it is the mode of what comes out.
    pub steps: Vec<Step>,
    /// By input, whether it is read.
    pub is_read: Vec<bool>,
    /// Each input of floats that is tested for being equal to a constant, on doubles, with that constant.
    pub equalities: Vec<(u32, Operand)>,
    /// By input and then by register, whether it holds truth values.
    truths: Vec<bool>,
}

impl Mode {
    pub fn of(input: Input) -> Mode {
        match input.element {
            Type::Double | Type::Float => Mode::Real,
            _ if input.element == Type::Bool || input.is_constant => Mode::Either,
            _ => Mode::Whole,
        }
    }

    /// A truth value has one reading, and without an integer column that is `eval`'s.
    fn for_truth(self) -> Mode {
        if self == Mode::Whole { self } else { Mode::Real }
    }
}

impl Classes {
    pub fn of(code: &Code, inputs: &[Input], is_single: bool) -> Result<Self> {
        let found = Classes {
            steps: memory::with_capacity(code.instructions.len())?,
            is_read: memory::filled(false, inputs.len())?,
            equalities: Vec::new(),
            truths: Vec::new(),
        };
        let registers = memory::filled(REAL, code.registers as usize)?;
        let arrays = memory::filled(None, inputs.len())?;
        let mut pass = Inference { code, inputs, is_single, registers, arrays, found };
        for instruction in &code.instructions {
            let result = Operand::Register(instruction.result);
            let (step, class) = pass.classify(instruction.op, result)?;
            if instruction.op.defines() || matches!(instruction.op, Op::Set(_)) {
                pass.registers[instruction.result as usize] = class;
            }
            pass.found.steps.try_push(step)?;
        }
        let truths = inputs
            .iter()
            .map(|it| it.element == Type::Bool)
            .chain(pass.registers.iter().map(|it| it.is_truth));
        Ok(Classes { truths: memory::collect(truths)?, ..pass.found })
    }

    pub fn is_truth(&self, x: Operand) -> bool {
        match x {
            Operand::Input(index) => self.truths[index as usize],
            Operand::Register(register) => self.truths[self.is_read.len() + register as usize],
            Operand::Constant(_) => false,
        }
    }

    /// Whether the output of this number, of code that gives them from the last to the first, is exact.
    pub fn is_whole(&self, output: usize) -> bool {
        self.steps[self.steps.len() - 1 - output] == Step::In(Mode::Whole)
    }
}

const REAL: Class = Class { mode: Mode::Real, is_truth: false, is_constant: false, floats: None };

impl Class {
    fn with(self, other: Class) -> Class {
        Class {
            mode: self.mode.max(other.mode),
            is_truth: self.is_truth && other.is_truth,
            is_constant: self.is_constant && other.is_constant,
            floats: None,
        }
    }

    /// Of a value that `chooser` picks among those of this class.
    fn chosen_by(self, chooser: Class) -> Class {
        let mode = if chooser.mode == Mode::Whole { self.mode.max(Mode::Whole) } else { self.mode };
        Class { mode, is_constant: self.is_constant && chooser.is_constant, ..self }
    }

    /// Of a truth value that is computed in this class's mode.
    fn tested(self) -> Class {
        let mode = if self.mode == Mode::Real { Mode::Either } else { self.mode };
        Class { mode, is_truth: true, floats: None, ..self }
    }
}

struct Inference<'a> {
    code: &'a Code,
    inputs: &'a [Input],
    is_single: bool,
    registers: Vec<Class>,
    /// By its first input, the class of all that an array holds.
    arrays: Vec<Option<Class>>,
    found: Classes,
}

impl Inference<'_> {
    /// How it is computed, and the class of its result.
    fn classify(&mut self, op: Op, result: Operand) -> Result<(Step, Class)> {
        let class = match op {
            Op::Unary(operation, x) => return Ok(self.unary(operation, x)),
            Op::Binary(operation, x, y) => return self.binary(operation, x, y),
            Op::Copy(_) if self.code.constant(result).is_some() => self.class(result),
            Op::Copy(x) | Op::If(x) | Op::Else(x) => self.class(x),
            Op::Output(_, x) => match self.class(x) {
                class if class.is_truth => Class { mode: Mode::Whole, ..class },
                class => class,
            },
            Op::Set(x) => self.class(x).with(self.class(result)),
            Op::End(operands) => {
                let [condition, then, otherwise] = self.code.three(operands).map(|x| self.class(x));
                then.with(otherwise).chosen_by(condition)
            }
            Op::Element(array, index) => match self.array(array).chosen_by(self.class(index)) {
                class if class.mode == Mode::Whole => class,
                _ => REAL,
            },
            Op::Call(callback, _) if self.code.list(callback).is_some() => REAL.tested(),
            Op::Fma(arguments) | Op::Call(_, arguments) => {
                self.code.arguments(arguments).iter().for_each(|&x| _ = self.class(x));
                REAL
            }
        };
        Ok((Step::In(class.mode), class))
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> (Step, Class) {
        let class = self.class(x);
        let is_logical = operation == Unary::Invert
            && (class.mode == Mode::Real || class.is_truth && x.number().is_none());
        let mode = match operation.keeps_whole() && !is_logical {
            true if operation.tests() => class.mode.for_truth(),
            true => class.mode,
            false => Mode::Real,
        };
        let floats = class.floats.filter(|_| matches!(operation, Unary::Neg | Unary::Abs));
        let class = match is_logical || operation.tests() {
            true => class.tested(),
            false => Class { mode, is_truth: false, floats, ..class },
        };
        (Step::In(mode), class)
    }

    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<(Step, Class)> {
        let (left, right) = (self.class(x), self.class(y));
        let both = left.with(right);
        if !operation.compares() {
            let exponent = self.code.constant(y).filter(|_| operation == Binary::Pow);
            let is_whole = operation.keeps_whole() || exponent.and_then(|it| it.whole) >= Some(0);
            let mode = if is_whole { both.mode } else { Mode::Real };
            let is_truth = both.is_truth && operation.keeps_truth();
            return Ok((Step::In(mode), Class { mode, is_truth, ..both }));
        }
        let beside = |one: Class, other: Class| one.floats.filter(|_| other.is_constant);
        match beside(left, right).zip(Some(y)).or(beside(right, left).zip(Some(x))) {
            Some(_) if self.code.compares_floats => return Ok((Step::OnFloats, both.tested())),
            Some(pair) if matches!(operation, Binary::Eq | Binary::Ne) && !self.is_single => {
                self.found.equalities.try_push(pair)?
            }
            _ => {}
        }
        Ok((Step::In(both.mode.for_truth()), both.tested()))
    }

    fn array(&mut self, array: Array) -> Class {
        let known = self.arrays[array.first as usize].or_else(|| {
            let elements = (array.first..array.first + array.len).map(Operand::Input);
            elements.map(|it| self.class(it)).reduce(Class::with)
        });
        *self.arrays[array.first as usize].insert(Class { floats: None, ..known.unwrap_or(REAL) })
    }

    fn class(&mut self, x: Operand) -> Class {
        if let Some(constant) = self.code.constant(x) {
            let is_whole = constant.whole.is_some_and(|it| it <= *whole::RANGE.end());
            let mode = if is_whole { Mode::Either } else { Mode::Real };
            let is_truth = x == Operand::Constant(0) || x.number() == Some(1.0);
            return Class { mode, is_truth, is_constant: true, floats: None };
        }
        match x {
            Operand::Input(index) => {
                let input = self.inputs[index as usize];
                self.found.is_read[index as usize] = true;
                Class {
                    mode: Mode::of(input),
                    is_truth: input.element == Type::Bool,
                    is_constant: input.is_constant,
                    floats: Some(index).filter(|_| input.element == Type::Float),
                }
            }
            Operand::Register(register) => self.registers[register as usize],
            Operand::Constant(_) => unreachable!("it is a constant"),
        }
    }
}
