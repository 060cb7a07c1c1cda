//! A plan holds every decision about how a program runs on arrays with certain signatures.

use super::accumulator::REDUCTIONS_ON_STACK;
use super::along::AxisAccumulator;
use super::arguments;
use super::array::{Array, Signature, axis_bit, column_number};
use super::cache::Compiled;
use super::call::{Call, ON_STACK, with_buffer};
use super::pass::Pass;
use super::rows::Sink;
use super::warnings::{FirstWarning, Warnings};
use crate::error::{Fault, Result, Status};
use crate::eval::exact::Number;
use crate::eval::set::Set;
use crate::system::memory::TryPush;
use core::cell::RefCell;

use crate::system::scratch::Scratch;
use alloc::vec::Vec;

pub struct Plan {
    pub signatures: Vec<Signature>,
    pub is_prepared: bool,
    /// Whether some pass keeps temporary arrays for the parts that vary along only some axes.
    pub has_temporaries: bool,
    /// The passes that compute reductions and collect sets, in the order in which they run.
    pub earlier_passes: Vec<Pass>,
    /// The pass that writes the caller's outputs.
    pub last_pass: Pass,
    /// How many results the reductions give.
    pub result_count: usize,
    /// The arrays that must have one element, because a derivative with respect to them passes through a reduction.
    pub parameters: Vec<u32>,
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
        match self.earlier_passes.is_empty() {
            true => self.last_pass.run(call, Sink::Arrays),
            false => self.run_all_passes(&{ call }, None),
        }
    }

    /// Runs a plan whose last pass reduces along an axis.
    ///
    /// # Safety
    /// The same as for [`run`](Self::run).
    pub unsafe fn reduce_into(
        &self,
        along: &RefCell<AxisAccumulator>,
        program: Compiled,
        arrays: &[Array],
        threads: u32,
    ) -> Result<(), Fault> {
        self.run_all_passes(
            &Call::new(program, &self.last_pass, arrays, threads, &Warnings::default()),
            Some(along),
        )
    }

    /// A pass's warning does not stop the later passes. The first warning is returned at the end.
    #[inline(never)]
    fn run_all_passes(
        &self,
        call: &Call,
        along: Option<&RefCell<AxisAccumulator>>,
    ) -> Result<(), Fault> {
        self.check_parameters(call.arrays)?;
        if along.is_none() {
            // An output of the wrong shape is reported before any time is spent on reductions.
            arguments::check_shapes(&self.last_pass, call.arrays)?;
        }
        with_buffer::<Number, _, ON_STACK>(self.result_count, |mut results| {
            let mut sets = Vec::new();
            let mut warning = FirstWarning::default();
            for pass in &self.earlier_passes {
                aggregate(pass, call, &mut results, &mut sets, &mut warning)?;
            }
            let last = &self.last_pass;
            let outcome = match along {
                None => last.run_after(call, &results, &sets, Sink::Arrays),
                // The ordinary accumulator stays empty. It only marks the pass as a reduction.
                Some(_) => last.run_after(
                    &Call { along, ..*call },
                    &results,
                    &sets,
                    Sink::Accumulators(&mut [last.accumulators[0]]),
                ),
            };
            warning.keep(&outcome)?;
            warning.report()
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

/// Runs one of the earlier passes, and appends what it computes to `results` or to `sets`.
#[inline(always)]
fn aggregate(
    pass: &Pass,
    call: &Call,
    results: &mut Scratch<Number>,
    sets: &mut Vec<Set>,
    warning: &mut FirstWarning,
) -> Result<(), Fault> {
    if pass.collects_set() {
        let mut set = Set::default();
        warning.keep(&pass.run_after(call, results, sets, Sink::Set(&mut set)))?;
        return Ok(sets.try_push(set)?);
    }
    with_buffer::<_, _, REDUCTIONS_ON_STACK>(pass.accumulators.len(), |mut accumulators| {
        pass.accumulators.iter().try_for_each(|&empty| accumulators.try_push(empty))?;
        warning.keep(&pass.run_after(
            call,
            results,
            sets,
            Sink::Accumulators(&mut accumulators),
        ))?;
        Ok(accumulators
            .iter()
            .try_for_each(|accumulator| results.try_push(accumulator.result()))?)
    })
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
