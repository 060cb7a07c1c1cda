//! A pass is one loop over the rows. It does one of three jobs: it writes the caller's outputs, or computes
//! reductions such as `sum(x)`, or collects the values of `y` into a set for a test such as `x in y`.

use super::accumulator::Accumulator;
use super::arguments::{self, AXES_ON_STACK, PlannedArray};
use super::call::Call;
use super::grid::{Axis, Grid};
use super::reference::Reference;
use super::rewrite::masks::Along;
pub use super::rewrite::passes::List;
pub use super::rewrite::tables::Source;
use super::rows::Sink;
use super::types::{Input, Output, Type};
use super::variants::Variants;
use super::warnings::{self, Warnings};
use super::{overlap, rows};
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::{Fault, Result};
use crate::eval::exact::Number;
use crate::eval::set::Set;
use crate::grammar::operations::Unary;
use crate::grammar::typing::{self, ValueType};
use crate::system::memory::TryPush;
use crate::system::scratch::{InlineBuffer, Scratch};
use alloc::vec::Vec;

/// The planner's decisions about a pass, from which [`Pass::new`] builds it. [`Pass`] describes the fields.
pub struct Draft {
    pub code: Option<Code>,
    pub sources: Vec<Source>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub first_output: usize,
    pub lists: Vec<List>,
    /// For each set in `lists`, which an `in` searches, the type of the set's items.
    pub item_types: Vec<ValueType>,
    pub along: Option<Along>,
    pub wide_inputs: Vec<u32>,
    pub axes: u64,
    pub flags: Flags,
    pub is_prepared: bool,
}

pub struct Pass {
    /// The pass's register code. This is `None` if the program's own code needed no rewriting, and the pass runs that
    /// code instead.
    pub code: Option<Code>,
    /// For each input of the code, where its values come from.
    pub sources: Vec<Source>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// The index of the first output among the call's arrays. That array receives the formula's result.
    pub first_output: usize,
    /// This is set if the pass computes a reduction along an axis. Such a pass has no other reduction.
    pub along: Option<Along>,
    /// For each membership test (`in`) in the code, the set that it searches.
    pub lists: Vec<List>,
    /// The sorted indices of the 64-bit integer inputs that the code reads. Converting their values to doubles may
    /// round them, which gives a warning.
    pub wide_inputs: Vec<u32>,
    /// A bit for each axis along which an array of the pass varies.
    pub axes: u64,
    pub flags: Flags,
    #[cfg_attr(small_core, expect(dead_code, reason = "only vector code is made on demand"))]
    pub is_prepared: bool,

    /// The input arrays that vary from row to row.
    pub columns: Vec<PlannedArray>,
    /// The input arrays that are the same for every row, which are scalars and lookup tables.
    pub shared_arrays: Vec<PlannedArray>,
    /// The array whose length gives the number of rows in a call on plain columns. It is the output, or the first
    /// column if the pass writes no array. Here `size` is the number of bytes written for each row, so it is 0
    /// for an input column. This is `None` if the pass has several outputs, or has neither an output nor a column.
    pub leader: Option<PlannedArray>,
    /// An empty accumulator for each of the pass's reductions.
    pub accumulators: Vec<Accumulator>,
    pub reference: Reference,
    /// Whether the pass needs only floating-point arithmetic, and can give no warning. If such a pass goes row by
    /// row, it can use the program's ordinary scalar evaluator, which is faster than the reference interpreter.
    pub is_plain: bool,
    /// The pass's vector code, in one variant for each integer width. If this is `None`, the pass computes one row at
    /// a time.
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

        let mut columns = Vec::new();
        let mut shared_arrays = Vec::new();
        for (source, input) in draft.sources.iter().zip(&draft.inputs) {
            if let &(Source::Array(index) | Source::Entry(index, _)) = source {
                let array = PlannedArray { index: index as usize, size: input.element.size() };
                match input.axes {
                    0 => shared_arrays.try_push(array)?,
                    _ => columns.try_push(array)?,
                }
            }
        }
        let leader = match draft.outputs[..] {
            [Output::Array(element)] => {
                Some(PlannedArray { index: draft.first_output, size: element.size() })
            }
            [Output::Array(_), ..] => None,
            _ => columns.first().map(|&column| PlannedArray { size: 0, ..column }),
        };
        let mut pass = Pass {
            code: draft.code,
            sources: draft.sources,
            inputs: draft.inputs,
            outputs: draft.outputs,
            first_output: draft.first_output,
            lists: draft.lists,
            along: draft.along,
            wide_inputs: draft.wide_inputs,
            axes: draft.axes,
            flags: draft.flags,
            is_prepared: draft.is_prepared,
            columns,
            shared_arrays,
            leader,
            accumulators,
            reference,
            is_plain: false,
            variants: None,
        };
        let code = pass.code.as_ref().unwrap_or(program_code);
        pass.is_plain = pass.reference.types.match_doubles(code) && !pass.may_warn(code);
        // Vector code does not help a pass that writes a single row, or a pass that inserts its rows into a hash set
        // one by one.
        let has_many_rows = pass.axes != 0 || !pass.accumulators.is_empty();
        if has_many_rows && !pass.collects_set() {
            pass.variants = Variants::new(&pass, pass.code.as_ref().unwrap_or(program_code))?;
        }
        Ok(pass)
    }

    /// Whether the pass writes the caller's output arrays. Only the last pass of a plan can do so.
    #[inline(always)]
    pub fn writes_arrays(&self) -> bool {
        matches!(self.outputs[..], [Output::Array(_), ..])
    }

    /// If the pass only copies the result of one reduction to the caller's only output, returns the number of that
    /// result. This is the last pass of a formula such as `sum(x)`. With `Flags::SINGLE` this returns `None`,
    /// because the pass then also rounds the result.
    pub fn copied_result(&self) -> Option<usize> {
        let ([Source::Result(number)], [Output::Array(_)]) = (&self.sources[..], &self.outputs[..])
        else {
            return None;
        };
        let is_copy = rows::only_copies(self.code.as_ref()?) && !self.flags.has(Flags::SINGLE);
        is_copy.then_some(*number as usize)
    }

    pub fn collects_set(&self) -> bool {
        self.outputs[0] == Output::Item
    }

    /// Whether computing a row of the pass's `code` can give a warning.
    pub fn may_warn(&self, code: &Code) -> bool {
        self.may_round() || self.flags.has(Flags::WARN) && has_bit_operation(code)
    }

    /// Whether the pass reads a 64-bit integer, which a conversion to a double may round.
    pub fn may_round(&self) -> bool {
        !self.wide_inputs.is_empty()
    }

    /// Returns the result type of each reduction in this pass. Later passes read those results as inputs, so each
    /// type is described as an [`Input`].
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
                // Every other exact result gets a 64-bit integer type. That includes the minimum or maximum of
                // booleans: over no rows it is NaN, which a boolean cannot represent.
                true => Input::scalar(if is_unsigned { Type::Uint64 } else { Type::Int64 }, false),
                false => Input { value_type, ..Input::scalar(Type::Double, false) },
            };
            Some(Input { is_reduction: true, ..result })
        })
    }

    pub fn has_temporaries(&self) -> bool {
        self.variants.iter().flat_map(Variants::temporary_axes).next().is_some()
    }

    /// Whether the temporary arrays for hoisted subexpressions would be too large. They are too large if their total
    /// number of elements exceeds both the pass's number of rows and `ALWAYS_ALLOWED`. `lengths` has the length of
    /// each axis, starting with the last.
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
    /// Checks the call's arrays, and computes all the rows. `call.pass` must be this pass. `sink` says where the
    /// results go, and must match the pass's job: arrays, accumulators or a set. A warning is returned as an `Err`,
    /// like an error, but only after all the rows have been computed.
    #[inline(always)]
    pub fn run(&self, call: Call, sink: Sink) -> Result<(), Fault> {
        let Some(columns) = arguments::as_columns(self, call.arrays) else {
            return self.run_on_any_arrays(&{ call }, sink);
        };
        let axes = &[Axis { number: 0, len: columns.rows }];
        let grid = Grid { rows: columns.rows, axes, is_row_major: true };
        self.compute(&Call { grid, is_dense: true, is_in_place: columns.is_in_place, ..call }, sink)
    }

    /// Runs one pass of a plan that has several. `results` and `sets` hold what the earlier passes have computed.
    #[inline(never)]
    pub fn run_after(
        &self,
        call: &Call,
        results: &[Number],
        sets: &[Set],
        sink: Sink,
    ) -> Result<(), Fault> {
        let code = self.code.as_ref().expect("the rewriter has cut out its code");
        self.run(
            Call { pass: self, code, results, sets, warnings: &Warnings::default(), ..*call },
            sink,
        )
    }

    #[inline(never)]
    fn run_on_any_arrays(&self, call: &Call, sink: Sink) -> Result<(), Fault> {
        let axes = &mut InlineBuffer::<_, AXES_ON_STACK>::default();
        let mut axes = Scratch::new(axes);
        let grid = arguments::grid_of(self, call.arrays, &mut axes)?;
        let is_dense = self.columns.iter().all(|column| grid.is_dense(&call.arrays[column.index]));
        let call = Call { grid, is_dense, ..*call };
        if !self.writes_arrays() || grid.rows == 0 {
            return self.compute_out_of_line(&call, sink);
        }
        overlap::resolve(&call, |call| self.compute_out_of_line(call, Sink::Arrays))
    }

    /// A copy of `compute` that is not inlined. The less common paths share it, to keep the library small.
    #[inline(never)]
    fn compute_out_of_line(&self, call: &Call, sink: Sink) -> Result<(), Fault> {
        self.compute(call, sink)
    }

    #[inline(always)]
    fn compute(&self, call: &Call, sink: Sink) -> Result<(), Fault> {
        match (&self.variants, sink) {
            _ if call.grid.rows == 0 => return Ok(()),
            (Some(variants), Sink::Accumulators(accumulators)) => {
                variants.run(call, accumulators)?
            }
            (Some(variants), _) => variants.run(call, &mut [])?,
            (None, sink) => rows::compute_all(call, sink)?,
        }
        warnings::report(call)
    }
}
