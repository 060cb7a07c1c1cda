//! Works out the shape of a batch's result from the shapes of its inputs, without evaluating anything.

use super::array::Array;
use super::cache::normalise;
use super::planner::{check_signatures, has_aggregates};
use super::rewrite::masks::Along;
use super::rewrite::tables::{self, Source};
use super::types::Type;
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::{Error, Fault, Result, Status};
use crate::grammar::operations::{Binary, Unary};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Returns the shape that the output arrays need: the broadcast of the shapes of the code's outputs. Only the first
/// `outputs` of them count, where the formula's result comes first and the assigned variables follow.
pub fn result_shape(code: &Code, inputs: &[Array], outputs: usize) -> Result<Vec<usize>, Fault> {
    let output = Array::contiguous(core::ptr::null::<u8>(), Type::Double, &[]);
    let mut arrays =
        memory::collect(inputs.iter().copied().chain(core::iter::repeat_n(output, outputs)))?;
    normalise(&mut arrays)?;
    let first_output = check_signatures(code, &arrays)?;
    super::call::check_count("arrays", first_output, inputs.len())?;
    let signatures = memory::collect(arrays[..first_output].iter().map(|array| array.signature))?;
    let (compacted, sources) = tables::compact(code, &signatures)?;
    let code = compacted.as_ref().unwrap_or(code);

    let mut inference = Inference::new(code, &arrays[..first_output], &sources)?;
    let mut result = SCALAR;
    if !has_aggregates(code) {
        // If the formula has no reduction and no `in`, every input takes part in broadcasting, even an input that
        // the formula does not read.
        for input in 0..code.width {
            result = inference.broadcast(result, inference.inputs[input])?;
        }
    }
    for &instruction in &code.instructions {
        let shape = inference.add(instruction)?;
        if matches!(instruction.op, Op::Output(number, _) if (number as usize) < outputs) {
            result = inference.broadcast(result, shape)?;
        }
    }
    Ok(inference.shapes.swap_remove(result)?.lengths)
}

/// An index into [`Inference::shapes`].
type ShapeId = usize;
const SCALAR: ShapeId = 0;

struct Shape {
    lengths: Vec<usize>,
    /// The column that an error about this shape should name, or `u32::MAX` for none.
    column: u32,
}

struct Inference<'a> {
    code: &'a Code,
    /// Every shape found so far. A shape error is stored here too, and is reported only if an output depends on it.
    shapes: Vec<Result<Shape>>,
    inputs: Vec<ShapeId>,
    registers: Vec<ShapeId>,
    /// Caches the shape to which all the elements of a declared array broadcast. It is indexed by the input that is
    /// the array's first element.
    arrays: Vec<Option<ShapeId>>,
    /// For each register that is the operand of a reduction such as `sum(x, axis=0)`, that reduction's `axis` and
    /// `keepdims` arguments.
    alongs: Vec<Option<Along>>,
    /// A stack with one entry for the top level and one for each unfinished conditional. Each entry is the shape to
    /// which all the enclosing conditions broadcast.
    paths: Vec<ShapeId>,
}

impl<'a> Inference<'a> {
    fn new(code: &'a Code, arrays: &[Array], sources: &[Source]) -> Result<Self> {
        let mut inference = Inference {
            code,
            shapes: Vec::new(),
            inputs: memory::filled(SCALAR, sources.len())?,
            registers: memory::filled(SCALAR, code.registers as usize)?,
            arrays: memory::filled(None, sources.len())?,
            alongs: memory::filled(None, code.registers as usize)?,
            paths: memory::filled(SCALAR, 1)?,
        };
        inference.push(Ok(Shape { lengths: Vec::new(), column: u32::MAX }))?;
        // `sources` starts with one input for each array that the caller passed, not counting null masks. Inputs that
        // are single entries of lookup tables follow, and `map_while` stops there. So `input` is also the column
        // number by which error messages refer to the array.
        for (input, index) in sources.iter().map_while(|source| source.array()).enumerate() {
            let index = index as usize;
            let null_mask = arrays.get(index + 1).filter(|next| next.is_null_mask());
            for array in [&arrays[index]]
                .into_iter()
                .chain(null_mask)
                .filter(|array| !array.shape.is_empty())
            {
                let lengths = memory::collect(array.shape.iter().copied())?;
                let shape = inference.push(Ok(Shape { lengths, column: input as u32 }))?;
                inference.inputs[input] = inference.broadcast(inference.inputs[input], shape)?;
            }
        }
        Ok(inference)
    }

    /// Infers, records and returns the shape of the instruction's value.
    fn add(&mut self, instruction: Instruction) -> Result<ShapeId> {
        let Instruction { result, op } = instruction;
        let path = self.paths[self.paths.len() - 1];
        let shape = match op {
            Op::Unary(Unary::Reduction(_), x) => self.reduced(x)?,
            Op::Binary(Binary::In, x, items) => self.unless_error(self.of(items), self.of(x)),
            Op::If(condition) => {
                let path = self.broadcast(path, self.of(condition))?;
                self.paths.try_push(path)?;
                path
            }
            Op::End(operands) => {
                self.paths.pop();
                self.broadcast_all(SCALAR, self.code.arguments(operands))?
            }
            Op::Set(x) => self.broadcast_all(path, &[x, Operand::Register(result)])?,
            Op::Call(callback, arguments) if self.code.list(callback).is_none() => {
                self.broadcast_all(path, self.code.arguments(arguments))?
            }
            Op::Fma(arguments) | Op::Call(_, arguments) => {
                self.broadcast_all(SCALAR, self.code.arguments(arguments))?
            }
            Op::Element(array, index) => {
                let elements = self.of_array(array)?;
                self.broadcast(elements, self.of(index))?
            }
            Op::Binary(_, x, y) => self.broadcast(self.of(x), self.of(y))?,
            Op::Copy(x) | Op::Unary(_, x) | Op::Else(x) | Op::Output(_, x) => self.of(x),
        };
        if op.defines() || matches!(op, Op::Set(_)) {
            self.registers[result as usize] = shape;
            self.alongs[result as usize] = Along::of(self.code, op);
        }
        Ok(shape)
    }

    fn of(&self, x: Operand) -> ShapeId {
        match x {
            Operand::Register(register) => self.registers[register as usize],
            Operand::Input(input) => self.inputs[input as usize],
            Operand::Constant(_) => SCALAR,
        }
    }

    fn of_array(&mut self, array: crate::eval::scope::Array) -> Result<ShapeId> {
        if let Some(known) = self.arrays[array.first as usize] {
            return Ok(known);
        }
        let mut elements = array.first..array.first + array.len;
        let shape = elements
            .try_fold(SCALAR, |shape, input| self.broadcast(shape, self.inputs[input as usize]))?;
        Ok(*self.arrays[array.first as usize].insert(shape))
    }

    /// Returns `shape`, unless `needed` refers to a shape error, in which case that error is returned. This
    /// propagates an error from an operand whose shape does not otherwise affect the result, such as `x` in `sum(x)`.
    fn unless_error(&self, needed: ShapeId, shape: ShapeId) -> ShapeId {
        if self.shapes[needed].is_err() { needed } else { shape }
    }

    fn reduced(&mut self, x: Operand) -> Result<ShapeId> {
        let along =
            if let Operand::Register(register) = x { self.alongs[register as usize] } else { None };
        let (Some(along), Ok(operand)) = (along, &self.shapes[self.of(x)]) else {
            return Ok(self.unless_error(self.of(x), SCALAR));
        };
        let mut lengths = memory::collect(operand.lengths.iter().copied())?;
        match along
            .axis_among(lengths.len())
            .map(|axis| axis.map(|number| lengths.len() - 1 - number))
        {
            Err(fault) => return self.push(Err(fault.into())),
            Ok(None) => lengths.fill(1),
            Ok(Some(dimension)) if along.keeps_dimensions => lengths[dimension] = 1,
            Ok(Some(dimension)) => _ = lengths.remove(dimension),
        }
        self.push(Ok(Shape { lengths, column: u32::MAX }))
    }

    fn broadcast_all(&mut self, start: ShapeId, operands: &[Operand]) -> Result<ShapeId> {
        operands.iter().try_fold(start, |shape, &x| self.broadcast(shape, self.of(x)))
    }

    fn broadcast(&mut self, first: ShapeId, second: ShapeId) -> Result<ShapeId> {
        let (one, other) = match (&self.shapes[first], &self.shapes[second]) {
            (Ok(one), Ok(other)) => (one, other),
            (Err(_), _) => return Ok(first),
            (_, Err(_)) => return Ok(second),
        };
        if other.lengths.is_empty() || one.lengths == other.lengths {
            return Ok(first);
        } else if one.lengths.is_empty() {
            return Ok(second);
        }
        let (longer, shorter) =
            if one.lengths.len() >= other.lengths.len() { (one, other) } else { (other, one) };
        let mut lengths = memory::collect(longer.lengths.iter().copied())?;
        for (common, &own) in lengths.iter_mut().rev().zip(shorter.lengths.iter().rev()) {
            if *common == 1 {
                *common = own;
            } else if own != 1 && own != *common {
                let error = mismatch(one, other);
                return self.push(Err(error));
            }
        }
        let column = other.column.min(one.column);
        self.push(Ok(Shape { lengths, column }))
    }

    fn push(&mut self, shape: Result<Shape>) -> Result<ShapeId> {
        self.shapes.try_push(shape)?;
        Ok(self.shapes.len() - 1)
    }
}

fn mismatch(one: &Shape, other: &Shape) -> Error {
    let (one, other) = if other.column == u32::MAX { (other, one) } else { (one, other) };
    let fault = fault!(
        Status::InvalidArgument,
        "the shape {:?} does not broadcast to {:?}",
        other.lengths,
        one.lengths
    );
    fault.about_column(other.column).into()
}
