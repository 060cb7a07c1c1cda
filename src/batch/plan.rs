//! A plan holds every decision about how a program runs on arrays with certain signatures.

use super::accumulator::REDUCTIONS_ON_STACK;
use super::arguments;
use super::array::{Array, Signature, axis_bit, column_number};
use super::cache::Compiled;
use super::call::{Call, ON_STACK, check_count, with_buffer};
use super::pass::{Draft, List, Pass, Source};
use super::rewrite::masks::{self, NO};
use super::rewrite::passes::{self, PassCode, Read};
use super::rewrite::tables;
use super::rows::Sink;
use super::types::{Input, Output, Type};
use super::typing::{LIST_ITEM, Types};
use super::warnings::{Warning, Warnings};
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::{Fault, Result, Status};
use crate::eval::exact::Number;
use crate::eval::set::Set;
use crate::grammar::operations::{Binary, Unary};
use crate::grammar::typing::ValueType;
use crate::system::memory::{self, TryPush};

use alloc::vec::Vec;

pub struct Plan {
    signatures: Vec<Signature>,
    pub is_prepared: bool,
    /// Whether some pass keeps temporary arrays for the parts that vary along only some axes.
    has_temporaries: bool,
    /// The passes that compute reductions and collect sets, in the order in which they run.
    earlier_passes: Vec<Pass>,
    /// The pass that writes the caller's outputs.
    pub last_pass: Pass,
    /// How many results the reductions give.
    result_count: usize,
    /// The arrays that must have one element, because a derivative with respect to them passes through a reduction.
    parameters: Vec<u32>,
}

impl Plan {
    /// Whether the plan can run on these arrays.
    #[inline(always)]
    pub fn suits(&self, arrays: &[Array]) -> bool {
        let mut pairs = self.signatures.iter().zip(arrays);
        self.signatures.len() == arrays.len()
            && (pairs.all(|(own, array)| *own == array.signature)
                || self.is_prepared && self.suits_when_flattened(arrays))
    }

    /// A prepared plan must serve all later calls, whatever their shapes, and also those that have one row.
    #[inline(never)]
    fn suits_when_flattened(&self, arrays: &[Array]) -> bool {
        self.signatures.iter().zip(arrays).enumerate().all(|(index, (own, array))| {
            let varies = array.signature.axes() != 0;
            let is_output = index >= self.last_pass.first_output;
            let has_suitable_axes =
                if own.axes() == 0 { !varies } else { varies || array.len == 1 || is_output };
            has_suitable_axes && *own == array.signature.with_axes(own.axes())
        })
    }

    /// Whether the plan's temporary arrays would outweigh the batch itself. A flat plan is then better.
    #[inline]
    pub fn hoists_too_much(&self, arrays: &[Array]) -> bool {
        self.has_temporaries && self.passes().any(|pass| pass.hoists_too_much(&lengths(arrays)))
    }

    fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.earlier_passes.iter().chain([&self.last_pass])
    }

    /// # Safety
    /// The plan was made for this program, and [suits](Self::suits) the arrays. Each array holds the values of its
    /// shape, the outputs can be written, and nobody else writes to any of them during the call.
    #[inline(always)]
    pub unsafe fn run(
        &self,
        program: Compiled,
        arrays: &[Array],
        threads: u32,
    ) -> Result<(), Fault> {
        let warnings = &Warnings::default();
        let call = Call::new(program, &self.last_pass, arrays, threads, warnings);
        let warning = match self.earlier_passes.is_empty() {
            true => self.last_pass.run(call, Sink::Arrays)?,
            false => self.run_all_passes(&{ call })?,
        };
        warning.map_or(Ok(()), |warning| Err(warning.into()))
    }

    /// Returns the warning of the first pass that has one.
    #[inline(never)]
    fn run_all_passes(&self, call: &Call) -> Result<Option<Warning>, Fault> {
        self.check_parameters(call.arrays)?;
        // An output of the wrong shape is reported before any time is spent on reductions.
        arguments::check_shapes(&self.last_pass, call.arrays)?;
        with_buffer::<Number, _, ON_STACK>(self.result_count, |mut results| {
            let mut sets = Vec::new();
            let mut warning = None;
            for pass in &self.earlier_passes {
                with_buffer::<_, _, REDUCTIONS_ON_STACK>(
                    pass.accumulators.len(),
                    |mut accumulators| {
                        pass.accumulators
                            .iter()
                            .try_for_each(|&empty| accumulators.try_push(empty))?;
                        let mut items = Vec::new();
                        let sink = if pass.collects_set() {
                            Sink::Items(&mut items)
                        } else {
                            Sink::Accumulators(&mut accumulators)
                        };
                        warning = warning.or(pass.run_after(call, &results, &sets, sink)?);
                        if pass.collects_set() {
                            sets.try_push(Set::of(items.into_iter())?)?;
                        }
                        accumulators.iter().try_for_each(|it| results.try_push(it.result()))?;
                        Ok::<_, Fault>(())
                    },
                )?;
            }
            Ok(warning.or(self.last_pass.run_after(call, &results, &sets, Sink::Arrays)?))
        })
    }

    fn check_parameters(&self, arrays: &[Array]) -> Result<(), Fault> {
        let mut indices = self.parameters.iter().map(|&index| index as usize);
        let Some(index) = indices.find(|&index| arrays[index].len != 1) else { return Ok(()) };
        let column = column_number(arrays, index);
        let fault = fault!(
            Status::NotDifferentiable,
            "a reduction has a derivative only with respect to single values, and column {column} has several"
        );
        Err(fault.about_column(column))
    }
}

/// For each bit of a set of axes, the length to which the arrays broadcast along it.
fn lengths(arrays: &[Array]) -> [usize; 32] {
    let mut lengths = [1; 32];
    for array in arrays {
        for (axis, &len) in array.shape.iter().rev().enumerate() {
            let longest = &mut lengths[axis_bit(axis).ilog2() as usize];
            *longest = len.max(*longest);
        }
    }
    lengths
}

impl Plan {
    #[cold]
    pub fn new(program: Compiled, arrays: &[Array], is_prepared: bool) -> Result<Self, Fault> {
        let first_output = check_signatures(program.code, arrays)?;
        let mut signatures = memory::collect(arrays.iter().map(|array| array.signature))?;
        if is_prepared {
            // NumPy gives an empty array the stride 0, but the outputs of later calls will vary.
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
        let (compacted, sources) = tables::compact(program.code, &signatures[..first_output])?;
        let code = compacted.as_ref().unwrap_or(program.code);
        let parameters = code.singles.iter().filter_map(|&input| sources[input as usize].array());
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
            last_pass,
            result_count,
            parameters,
        })
    }
}

/// Checks that the arrays are those that the code takes, and returns the index of the first output.
fn check_signatures(code: &Code, arrays: &[Array]) -> Result<usize, Fault> {
    let mut values = 0;
    let mut outputs = 0;
    let mut first_output = arrays.len();
    for (index, array) in arrays.iter().enumerate() {
        if array.is_null_mask() {
            check_null_mask(array, arrays[..index].last())?;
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

/// `first_value` is the number of the first input value that the array at `index` provides.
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
fn has_aggregates(code: &Code) -> bool {
    let mut operations = code.instructions.iter().map(|instruction| instruction.op);
    !code.lists.is_empty()
        || operations
            .any(|op| matches!(op, Op::Unary(Unary::Reduction(_), _) | Op::Binary(Binary::In, ..)))
}

/// Adds the `EXACT` flag for code whose effects could show a difference between `eval` and the vector functions.
/// That is code which calls an impure callback, or which calls or assigns under a condition.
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
    /// For each of their reductions, its result as an input, and whether it comes from a 64-bit integer column.
    results: Vec<(Input, bool)>,
    /// For each of their sets, the type of its items.
    item_types: Vec<ValueType>,
}

impl Planner<'_> {
    /// Rewrites code that has null masks or aggregates into passes, plans them, and returns the last one.
    fn plan_passes(&mut self, code: &Code, mut sources: Vec<Source>) -> Result<Pass, Fault> {
        let inputs = memory::collect(sources.iter().map(|&source| self.input(source)))?;
        let types = Types::of(code, &inputs, &[], false)?;
        // The flattened code takes the values, and then their null masks.
        for input in 0..code.width {
            sources.try_push(self.null_mask_of(sources[input]))?;
        }
        let has_mask =
            memory::collect(sources[code.width..].iter().map(|&it| it != Source::False))?;
        let flat = masks::flatten(code, &types, &has_mask)?;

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
        Ok(Pass::new(code, self.with_outputs(self.draft_of(last, &sources)?)?)?)
    }

    /// `flat_sources` has the source of each input of the flattened code.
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
            item_types: Vec::new(),
            flags: self.flags,
            is_prepared: self.is_prepared,
        })
    }

    /// Makes the draft write to the caller's outputs.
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
