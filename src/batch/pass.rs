//! A pass goes once over its rows. It writes the caller's outputs, or computes reductions, or collects a set.

use super::accumulator::{Accumulator, REDUCTIONS_ON_STACK};
use super::array::{Array, column_number};
use super::call::{Call, ON_STACK, with_buffer};
use super::plan::AXES_ON_STACK;
use super::reference::Reference;
pub use super::rewrite::passes::List;
pub use super::rewrite::tables::Source;
use super::types::{Input, Output, Type};
use super::variants::Variants;
use super::{overlap, rows};
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::{Fault, Result, Status};
use crate::eval::set::Set;
use crate::grammar::operations::Unary;
use crate::grammar::typing::{self, ValueType};
use crate::system::memory::TryPush;
use crate::system::scratch::{Room, Scratch};
use alloc::vec::Vec;

/// What the planner has decided about a pass. The fields are those of [`Pass`].
pub struct Draft {
    pub code: Option<Code>,
    pub sources: Vec<Source>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub first_output: usize,
    pub lists: Vec<List>,
    /// For each list, the type of its items.
    pub item_types: Vec<ValueType>,
    pub wide_inputs: Vec<u32>,
    pub axes: u64,
    pub flags: Flags,
    pub is_prepared: bool,
}

pub struct Pass {
    /// The pass's register code, unless that is the program's own.
    code: Option<Code>,
    /// Where the call has each input of the code.
    pub sources: Vec<Source>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// The index of the result among the call's arrays.
    pub first_output: usize,
    /// What each `in` searches.
    pub lists: Vec<List>,
    /// The inputs that are read and hold 64-bit integers, which a double may have to round. They are in order.
    pub wide_inputs: Vec<u32>,
    /// A bit for each axis along which an array of the pass varies.
    pub axes: u64,
    pub flags: Flags,
    #[cfg_attr(small_core, expect(dead_code, reason = "only vector code is made on demand"))]
    pub is_prepared: bool,

    /// An empty accumulator for each of the pass's reductions.
    accumulators: Vec<Accumulator>,
    pub reference: Reference,
    /// Whether the program's scalar evaluator gives the same as the reference, which is much slower.
    pub is_plain: bool,
    /// The vector code. Without it the pass goes row by row.
    pub variants: Option<Variants>,
}

impl Pass {
    pub fn new(program_code: &Code, mut draft: Draft) -> Result<Self> {
        let code = draft.code.as_ref().unwrap_or(program_code);
        let reference =
            Reference::new(code, &draft.inputs, &draft.item_types, draft.flags.has(Flags::SINGLE))?;
        draft.wide_inputs.retain(|&input| reference.types.is_read[input as usize]);
        let mut accumulators = Vec::new();
        for (number, output) in draft.outputs.iter().enumerate() {
            if let Output::Reduction(_, reduction) = *output {
                let is_integer = reference.types.of_output(number).is_exact();
                accumulators.try_push(Accumulator::new(reduction, is_integer))?;
            }
        }

        let mut pass = Pass {
            code: draft.code,
            sources: draft.sources,
            inputs: draft.inputs,
            outputs: draft.outputs,
            first_output: draft.first_output,
            lists: draft.lists,
            wide_inputs: draft.wide_inputs,
            axes: draft.axes,
            flags: draft.flags,
            is_prepared: draft.is_prepared,
            accumulators,
            reference,
            is_plain: false,
            variants: None,
        };
        let code = pass.code.as_ref().unwrap_or(program_code);
        pass.is_plain = pass.reference.is_plain && !pass.may_warn(code);
        // Vectors gain nothing for a single row of outputs, nor for items that go into a hash table one by one.
        let has_many_rows = pass.axes != 0 || !pass.accumulators.is_empty();
        if has_many_rows && !pass.collects_set() {
            pass.variants = Variants::new(&pass, pass.code.as_ref().unwrap_or(program_code))?;
        }
        Ok(pass)
    }

    /// Whether the pass runs the program's own code, which the program's scalar evaluator also runs.
    pub fn has_program_code(&self) -> bool {
        self.code.is_none()
    }

    pub fn collects_set(&self) -> bool {
        self.outputs[0] == Output::Item
    }

    /// Whether computing a row of the pass's `code` can give a warning.
    pub fn may_warn(&self, code: &Code) -> bool {
        self.may_round() || self.flags.has(Flags::WARN) && has_bit_operation(code)
    }

    pub fn may_round(&self) -> bool {
        !self.wide_inputs.is_empty()
    }

    /// How later passes see the result of each reduction of this pass.
    pub fn result_types(&self) -> impl Iterator<Item = Input> {
        let is_unsigned = self.inputs.iter().any(|input| input.element == Type::Uint64);
        self.outputs.iter().enumerate().filter_map(move |(number, output)| {
            let &Output::Reduction(_, reduction) = output else { return None };
            let operation = Unary::Reduction(reduction);
            let value_type =
                typing::unary(operation, self.reference.types.of_output(number)).result;
            let result = match value_type.is_exact() {
                true if operation.is_test() => {
                    Input { value_type, ..Input::scalar(Type::Bool, false) }
                }
                // An extreme of booleans is read as an integer, because it is NaN if there are no rows.
                true => Input::scalar(if is_unsigned { Type::Uint64 } else { Type::Int64 }, false),
                false => Input { value_type, ..Input::scalar(Type::Double, false) },
            };
            Some(Input { is_reduction: true, ..result })
        })
    }

    pub fn has_temporaries(&self) -> bool {
        self.variants.iter().flat_map(Variants::temporary_axes).next().is_some()
    }

    /// `lengths` has the length for each bit of a set of axes.
    pub fn hoists_too_much(&self, lengths: &[usize]) -> bool {
        /// Temporary arrays may always have this many elements in all, however few rows there are.
        const ALWAYS_ALLOWED: usize = 1 << 17;
        let elements = |axes: u64| {
            let along = lengths.iter().enumerate().filter(|&(bit, _)| axes >> bit & 1 == 1);
            along.fold(1_usize, |product, (_, &len)| product.saturating_mul(len))
        };
        let temporaries = self.variants.iter().flat_map(Variants::temporary_axes);
        let needed = temporaries.map(elements).fold(0, usize::saturating_add);
        needed > elements(self.axes).max(ALWAYS_ALLOWED)
    }
}

fn has_bit_operation(code: &Code) -> bool {
    code.instructions.iter().any(|instruction| match instruction.op {
        Op::Binary(operation, ..) => operation.is_on_bits(),
        op => matches!(op, Op::Unary(Unary::BitNot, _)),
    })
}

impl Pass {
    /// Runs the last pass of a plan.
    #[inline]
    pub fn write_outputs<'a>(&'a self, call: &mut Call<'a, '_>) -> Result<(), Fault> {
        let result = &call.arrays[self.first_output];
        result.check_size()?;
        call.grid.follow(result)?;
        self.begin(call, call.arrays[self.first_output].shape)?;
        check_outputs(call)?;
        if call.grid.rows == 0 {
            return Ok(());
        }
        with_buffer::<_, _, ON_STACK>(self.first_output, |mut copies| {
            call.is_in_place = overlap::check(call, &mut copies)?;
            self.compute(call, &mut [])
        })
    }

    /// Runs an earlier pass of a plan, and adds its results or its set to the call.
    #[inline(never)]
    pub fn aggregate<'a>(&'a self, call: &mut Call<'a, '_>) -> Result<(), Fault> {
        let buffer = &mut Room::<_, AXES_ON_STACK>::default();
        let mut shape = Scratch::new(buffer);
        self.broadcast_shapes(call.arrays, &mut shape)?;
        // The rows take the order of an input that has the full shape, if there is one.
        let mut arrays = self.arrays().map(|index| &call.arrays[index]);
        let leader = match arrays.find(|array| array.shape.iter().eq(shape.iter())) {
            Some(array) => array,
            None => &Array::contiguous(core::ptr::null::<u8>(), Type::Bool, &shape),
        };
        leader.check_size()?;
        call.grid.follow(leader)?;
        self.begin(call, &shape)?;
        if self.collects_set() {
            let set = Set::of(rows::items(call)?.into_iter())?;
            return Ok(call.sets.try_push(set)?);
        }
        with_buffer::<_, _, REDUCTIONS_ON_STACK>(self.accumulators.len(), |mut accumulators| {
            for accumulator in &self.accumulators {
                accumulators.try_push(*accumulator)?;
            }
            if call.grid.rows > 0 {
                self.compute(call, &mut accumulators)?;
            }
            for accumulator in accumulators.iter() {
                call.results.try_push(accumulator.result())?;
            }
            Ok(())
        })
    }

    #[inline(always)]
    fn compute(&self, call: &mut Call, accumulators: &mut [Accumulator]) -> Result<(), Fault> {
        match &self.variants {
            Some(variants) => variants.run(call, accumulators)?,
            None => rows::compute_all(call, accumulators)?,
        }
        super::warnings::end_pass(call);
        Ok(())
    }

    /// Makes this the call's current pass, once the grid has been given this shape.
    #[inline(always)]
    fn begin<'a>(&'a self, call: &mut Call<'a, '_>, shape: &[usize]) -> Result<(), Fault> {
        let mut is_dense = true;
        for (source, input) in self.sources.iter().zip(&self.inputs) {
            if let &Source::Array(index) = source {
                check_broadcast(call.arrays, index as usize, shape)?;
                is_dense &= input.axes == 0 || call.grid.is_dense(&call.arrays[index as usize]);
            }
        }
        call.is_dense = is_dense;
        call.pass = self;
        // Either every pass of a plan has code of its own, or the plan has just one pass.
        call.code = self.code.as_ref().unwrap_or(call.code);
        Ok(())
    }

    /// The indices of the call's arrays that the pass reads as a whole.
    fn arrays(&self) -> impl Iterator<Item = usize> {
        self.sources.iter().filter_map(|source| source.array()).map(|index| index as usize)
    }

    /// Checks that the inputs of the last pass broadcast to the shape of the result.
    pub fn check_shapes(&self, arrays: &[Array]) -> Result<(), Fault> {
        let shape = arrays[self.first_output].shape;
        self.arrays().try_for_each(|index| check_broadcast(arrays, index, shape))
    }

    /// Finds the shape to which the pass's inputs broadcast together. An input that does not fit is refused later.
    fn broadcast_shapes(&self, arrays: &[Array], shape: &mut Scratch<usize>) -> Result<(), Fault> {
        let dimensions = self.arrays().map(|index| arrays[index].shape.len()).max();
        shape.fill_to(dimensions.unwrap_or(0), 1)?;
        for index in self.arrays() {
            for (common, &own) in shape.iter_mut().rev().zip(arrays[index].shape.iter().rev()) {
                if *common == 1 {
                    *common = own;
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn check_broadcast(arrays: &[Array], index: usize, shape: &[usize]) -> Result<(), Fault> {
    #[cold]
    fn mismatch(arrays: &[Array], index: usize, shape: &[usize]) -> Fault {
        let own = arrays[index].shape;
        let fault =
            fault!(Status::InvalidArgument, "the shape {own:?} does not broadcast to {shape:?}");
        fault.about_column(column_number(arrays, index))
    }
    if arrays[index].broadcasts_to(shape) { Ok(()) } else { Err(mismatch(arrays, index, shape)) }
}

/// Checks that all the outputs are dense, and have the shape of the result.
#[inline(always)]
fn check_outputs(call: &Call) -> Result<(), Fault> {
    let first_output = call.pass.first_output;
    let shape = call.arrays[first_output].shape;
    for (index, output) in call.arrays.iter().enumerate().skip(first_output) {
        let has_shape = index == first_output || output.shape.iter().eq(shape);
        if !has_shape || call.grid.rows > 1 && !call.grid.is_dense(output) {
            check_broadcast(call.arrays, index, shape)?;
            return Err(fault!(
                Status::InvalidArgument,
                "the outputs must be contiguous, and all laid out alike"
            ));
        }
    }
    Ok(())
}
