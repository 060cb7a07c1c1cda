//! Makes a plan, which is a program compiled for one kind of argument list. The planner checks a call's arrays
//! against the program, cuts the code into passes (loops over the rows), and compiles each pass.

use super::array::{Array, Signature, column_number};
use super::cache::Compiled;
use super::call::check_count;
use super::pass::{Draft, List, Pass, Source};
use super::plan::Plan;
use super::rewrite::masks::{self, Flat, NO};
use super::rewrite::passes::{self, PassCode, Read};
use super::rewrite::tables;
use super::types::{Input, Output, Type};
use super::typing::{LIST_ITEM, Types};
use crate::compile::code::{Code, Op, Operand};
use crate::compile::flags::Flags;
use crate::error::{Fault, Result, Status};
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::ValueType;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

impl Plan {
    #[cold]
    pub fn new(program: Compiled, arrays: &[Array], is_prepared: bool) -> Result<Self, Fault> {
        let first_output = check_signatures(program.code, arrays)?;
        let mut signatures = memory::collect(arrays.iter().map(|array| array.signature))?;
        if is_prepared {
            // This call has no rows, and serves only to build the plan for later calls that do have rows. NumPy sets
            // the strides of an empty array to 0, so this call's outputs look like broadcast scalars. Mark them as
            // varying, because the outputs of the later calls will vary.
            for index in (first_output..arrays.len()).filter(|&index| arrays[index].len == 0) {
                signatures[index] = signatures[index].with_axes(1);
            }
        }
        let mut planner = Planner {
            signatures: &signatures,
            first_output,
            flags: effective_flags(program.code, program.flags),
            is_prepared,
            passes: Vec::new(),
            results: Vec::new(),
            item_types: Vec::new(),
        };
        let (compacted, sources) =
            tables::compact(program.code, &signatures[..planner.axis_results().start])?;
        let code = compacted.as_ref().unwrap_or(program.code);
        let parameters =
            code.scalar_inputs.iter().filter_map(|&input| sources[input as usize].array());
        let parameters = memory::collect(parameters)?;
        let last_pass = if has_aggregates(code) || arrays.iter().any(Array::is_null_mask) {
            planner.plan_passes(code, sources)?
        } else {
            let draft = Draft { code: compacted, ..planner.draft(sources)? };
            Pass::new(program.code, planner.with_outputs(draft)?)?
        };
        let result_count = planner.results.len();
        let earlier_passes = planner.passes;
        let has_temporaries = earlier_passes.iter().chain([&last_pass]).any(Pass::has_temporaries);
        Ok(Plan {
            signatures,
            is_prepared,
            has_temporaries,
            earlier_passes,
            copied_result: last_pass.copied_result(),
            last_pass,
            result_count,
            parameters,
        })
    }
}

/// Checks that the arrays match the code's inputs and outputs, and returns the index of the first output array.
pub fn check_signatures(code: &Code, arrays: &[Array]) -> Result<usize, Fault> {
    let mut values = 0;
    let mut outputs = 0;
    let mut first_output = arrays.len();
    for (index, array) in arrays.iter().enumerate() {
        if array.is_null_mask() {
            check_null_mask(array, arrays[..index].last())?;
        } else if array.signature.is_intermediate() {
            continue;
        } else if values < code.width {
            check_input(code, arrays, index, values)?;
            values += array.value_count();
        } else {
            if array.is_table() {
                return Err(not_a_declared_array(arrays, index));
            }
            first_output = first_output.min(index);
            outputs += 1;
        }
    }
    if outputs == 0 {
        let found = arrays.iter().filter(|array| !array.is_null_mask()).count();
        check_count("arrays", found + (code.width - values) + 1, found)?;
    } else if outputs > 1 {
        check_count("places for assigned variables", code.outputs - 1, outputs - 1)?;
    }
    Ok(first_output)
}

fn check_null_mask(mask: &Array, previous: Option<&Array>) -> Result<(), Fault> {
    match previous.filter(|array| !array.is_null_mask() && mask.element() == Type::Bool) {
        Some(array) if array.signature.table_len() == mask.signature.table_len() => Ok(()),
        Some(_) => Err(fault!(
            Status::InvalidArgument,
            "the null mask of a table must be a table of the same length"
        )),
        None => Err(fault!(
            Status::InvalidArgument,
            "a null mask (an array of gaps) must hold booleans, and follow its array"
        )),
    }
}

/// Checks the input array at `index`. If it is marked as a constant, it must be a scalar. If it is a lookup table, it
/// must have the declared length. `first_value` is the array's position among the inputs of `code`, where an earlier
/// lookup table counts as one input for each of its entries.
fn check_input(
    code: &Code,
    arrays: &[Array],
    index: usize,
    first_value: usize,
) -> Result<(), Fault> {
    let signature = arrays[index].signature;
    if signature.is_constant() && signature.axes() != 0 {
        let column = column_number(arrays, index);
        return Err(fault!(
            Status::InvalidArgument,
            "column {column} is said to be a constant, but is not one value"
        ));
    }
    let Some(table_len) = signature.table_len() else { return Ok(()) };
    let found = code.arrays.binary_search_by_key(&first_value, |array| array.first as usize);
    let declared_len = code.arrays[found.map_err(|_| not_a_declared_array(arrays, index))?].len;
    if declared_len == table_len {
        return Ok(());
    }
    let column = column_number(arrays, index);
    let fault = fault!(
        Status::InvalidArgument,
        "column {column} is a table of {table_len} entries, but the array was declared with {declared_len}"
    );
    Err(fault.about_column(column))
}

fn not_a_declared_array(arrays: &[Array], index: usize) -> Fault {
    let column = column_number(arrays, index);
    let fault = fault!(
        Status::InvalidArgument,
        "column {column} is a table, but no array such as `v[3]` was declared in its place"
    );
    fault.about_column(column)
}

/// Whether the code has a reduction, or an `in` that searches a set.
pub fn has_aggregates(code: &Code) -> bool {
    let mut operations = code.instructions.iter().map(|instruction| instruction.op);
    !code.lists.is_empty()
        || operations
            .any(|op| matches!(op, Op::Unary(Unary::Reduction(_), _) | Op::Binary(Binary::In, ..)))
}

/// Returns `flags`, with `EXACT` added if the code has side effects that could depend on rounding. Without `EXACT`,
/// the vectorised math functions may differ from scalar `eval` in the last bit. In `sin(x) > 0.5 ? f(x) : 0`, that
/// bit could decide whether the callback `f` is called.
///
/// `EXACT` is added if the code calls an impure callback, or calls any callback under a condition. It is also added
/// if the code assigns a variable under a condition, except in single precision.
fn effective_flags(code: &Code, flags: Flags) -> Flags {
    let mut depth = 0;
    for instruction in &code.instructions {
        match instruction.op {
            Op::If(_) => depth += 1,
            Op::End(_) => depth -= 1,
            Op::Call(callback, _) if code.list(callback).is_some() => {}
            Op::Call(callback, _) if depth > 0 || !code.callbacks[callback as usize].pure => {
                return flags | Flags::EXACT;
            }
            Op::Set(_) if !flags.has(Flags::SINGLE) => return flags | Flags::EXACT,
            _ => {}
        }
    }
    flags
}

/// The state of a plan that is being made.
struct Planner<'a> {
    signatures: &'a [Signature],
    first_output: usize,
    flags: Flags,
    is_prepared: bool,
    /// The earlier passes that have been planned so far.
    passes: Vec<Pass>,
    /// One pair for each reduction in `passes`. The first item describes the reduction's result as an input of later
    /// passes. The second is true if the reduction's pass reads a 64-bit integer column, so that converting the
    /// result to a double may deserve a warning about rounding.
    results: Vec<(Input, bool)>,
    /// For each set that an earlier pass collects for an `in` test, the type of the set's items.
    item_types: Vec<ValueType>,
}

impl Planner<'_> {
    /// Cuts code that has null masks, reductions or `in` tests into passes, and plans each pass. Returns the last
    /// pass, and appends the earlier ones to `self.passes`.
    fn plan_passes(&mut self, code: &Code, mut sources: Vec<Source>) -> Result<Pass, Fault> {
        let inputs = memory::collect(sources.iter().map(|&source| self.input(source)))?;
        let types = Types::of(code, &inputs, &[], false)?;
        // The code from `masks::flatten` takes the original inputs first, and then a null mask for each of them.
        for input in 0..code.width {
            sources.try_push(self.null_mask_of(sources[input]))?;
        }
        let has_mask =
            memory::collect(sources[code.width..].iter().map(|&it| it != Source::False))?;
        for index in self.axis_results() {
            sources.try_push(Source::Array(index as u32))?;
        }
        let flat = masks::flatten(code, &types, &has_mask, self.axis_results().len())?;
        let outputs = match flat.next_along {
            Some((_, _, operand)) => {
                memory::collect([operand.value, operand.is_missing].into_iter())?
            }
            None => self.output_operands(&flat)?,
        };
        let has_shape = |input: u32| {
            let array = sources.get(input as usize).and_then(|source| source.array());
            array.is_some_and(|index| self.signatures[index as usize].table_len().is_none())
        };
        let mut pass_codes = passes::cut(&flat, &outputs, &has_shape)?;
        let last = pass_codes.pop().expect("the outputs have a pass");
        for pass_code in pass_codes {
            let pass = Pass::new(code, self.draft_of(pass_code, &sources)?)?;
            for result in pass.result_types() {
                self.results.try_push((result, pass.may_round()))?;
            }
            if pass.collects_set() {
                self.item_types.try_push(pass.reference.types.of_output(0))?;
            }
            self.passes.try_push(pass)?;
        }
        let mut last = self.draft_of(last, &sources)?;
        if let Some((reduction, along, _)) = flat.next_along {
            last.outputs =
                memory::collect([Output::Reduction(0, reduction), Output::NullMask].into_iter())?;
            last.along = Some(along);
        } else {
            last = self.with_outputs(last)?;
        }
        Ok(Pass::new(code, last)?)
    }

    /// The indices of the arrays that hold the results of reductions along an axis. They come just before the outputs.
    fn axis_results(&self) -> Range<usize> {
        let inputs = self.signatures[..self.first_output].iter().rev();
        self.first_output - inputs.take_while(|signature| signature.is_intermediate()).count()
            ..self.first_output
    }

    /// Lists the values that the last pass must write to the caller's arrays, in the order of those arrays. Each
    /// output is followed by its null mask if the caller passed an array for that mask.
    fn output_operands(&self, flat: &Flat) -> Result<Vec<Operand>, Fault> {
        let mut outputs = Vec::new();
        let arrays = self.first_output..self.signatures.len();
        let arrays = arrays.filter(|&index| !self.signatures[index].is_null_mask());
        for (index, output) in arrays.zip(&flat.outputs) {
            outputs.try_push(output.value)?;
            if self.has_null_mask(index) {
                outputs.try_push(output.is_missing)?;
            } else if output.is_missing != NO {
                return Err(fault!(
                    Status::InvalidArgument,
                    "an output may be missing, so it needs an array of gaps (a null mask)"
                ));
            }
        }

        Ok(outputs)
    }

    /// Builds the [`Draft`] for one pass, whose code `passes::cut` has extracted from the branch-free ("flat") code
    /// of the whole formula. `flat_sources` says where each input of that whole code comes from.
    fn draft_of(&self, pass: PassCode, flat_sources: &[Source]) -> Result<Draft> {
        let sources = memory::collect(pass.reads.iter().map(|&read| match read {
            Read::Input(index) => flat_sources[index as usize],
            Read::Result(number) => Source::Result(number),
        }))?;
        let lists = pass.lists;
        let item_types = memory::collect(lists.iter().map(|list| match *list {
            List::Constants(_) => LIST_ITEM,
            List::Collected(number) => self.item_types[number as usize],
        }))?;
        Ok(Draft {
            code: Some(pass.code),
            lists,
            item_types,
            outputs: pass.outputs,
            ..self.draft(sources)?
        })
    }

    fn draft(&self, sources: Vec<Source>) -> Result<Draft> {
        let inputs = memory::collect(sources.iter().map(|&source| self.input(source)))?;
        let is_wide = |index: &u32| match sources[*index as usize] {
            Source::Result(number) if !self.results[number as usize].1 => false,
            _ => matches!(inputs[*index as usize].element, Type::Int64 | Type::Uint64),
        };
        Ok(Draft {
            code: None,
            axes: inputs.iter().fold(0, |axes, input| axes | input.axes),
            wide_inputs: memory::collect((0..inputs.len() as u32).filter(is_wide))?,
            sources,
            inputs,
            outputs: Vec::new(),
            first_output: self.first_output,
            lists: Vec::new(),
            along: None,
            item_types: Vec::new(),
            flags: self.flags,
            is_prepared: self.is_prepared,
        })
    }

    /// Returns `draft` with its outputs set to the caller's output arrays, which makes it the last pass of the plan.
    fn with_outputs(&self, draft: Draft) -> Result<Draft> {
        let arrays = &self.signatures[self.first_output..];
        let outputs = memory::collect(arrays.iter().map(|array| Output::Array(array.element())))?;
        Ok(Draft { outputs, axes: draft.axes | u64::from(arrays[0].axes()), ..draft })
    }

    fn input(&self, source: Source) -> Input {
        let (Source::Array(index) | Source::Entry(index, _)) = source else {
            return match source {
                Source::Result(number) => self.results[number as usize].0,
                _ => Input::scalar(Type::Bool, true),
            };
        };
        let signature = self.signatures[index as usize];
        Input {
            axes: signature.axes().into(),
            table_len: signature.table_len().filter(|_| source.array().is_some()),
            ..Input::scalar(signature.element(), signature.is_constant())
        }
    }

    fn null_mask_of(&self, source: Source) -> Source {
        match source {
            Source::Array(index) if self.has_null_mask(index as usize) => Source::Array(index + 1),
            Source::Entry(index, position) if self.has_null_mask(index as usize) => {
                Source::Entry(index + 1, position)
            }
            _ => Source::False,
        }
    }

    fn has_null_mask(&self, index: usize) -> bool {
        self.signatures.get(index + 1).is_some_and(|next| next.is_null_mask())
    }
}
