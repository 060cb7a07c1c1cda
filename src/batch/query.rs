//! What a program does with a call's arrays. With gaps or totals, it is rewritten into passes for that call.

use super::accumulator::{Accumulator, TOTALS};
use super::array::{Array, Role};
use super::plan::{Job, Plans};
use super::rows::Eval;
use super::table::{COLUMNS, Table};
use crate::batch::rewrite::masks::{self, NO};
use crate::batch::rewrite::passes::{self, List, Pass, Source};
use crate::batch::types::{Input, Type};
use crate::batch::typing::Classes;
use crate::compile::code::{Code, Op};
use crate::compile::flags::Flags;
use crate::error::{Error, Result, Status};
use crate::eval::set::Set;
use crate::eval::whole::Number;
use crate::grammar::operations::{Binary, Reduction, Unary};
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};
use crate::system::sharing::OnceBox;
use alloc::vec::Vec;

/// The most queries that a program keeps. Any other is made on each call.
const MOST_KEPT: usize = 32;

/// What a program keeps for its batches.
pub struct Batches {
    flags: Flags,
    /// Whether every call needs passes.
    has_totals: bool,
    plans: Plans,
    queries: Queries,
}

/// A list that only grows, so that threads need no lock.
#[derive(Default)]
struct Queries(OnceBox<(Query, Queries)>);

struct Query {
    /// For each of a call's arrays, whether it holds gaps, and whether truth values.
    pattern: Vec<(bool, bool)>,
    /// For each input of the flat code, which of the arrays it is, if any.
    places: Vec<Option<u32>>,
    first_output: usize,
    overs: usize,
    passes: Vec<(Pass, Plans)>,
}

/// What a pass has worked out.
#[derive(Clone, Copy)]
struct Found {
    bits: u64,
    kind: Type,
    /// The input that a rounding of it is blamed on. For a list, which of the call's it is.
    number: u32,
}

impl Batches {
    pub fn new(code: &Code, mut flags: Flags) -> Self {
        let (mut depth, mut has_totals) = (0, !code.lists.is_empty());
        for instruction in &code.instructions {
            match instruction.op {
                Op::If(_) => depth += 1,
                Op::End(_) => depth -= 1,
                Op::Unary(Unary::Reduction(_), _) | Op::Binary(Binary::In, ..) => has_totals = true,
                Op::Call(callback, _) if code.list(callback).is_some() => {}
                // A formula that acts, or calls under a condition, has the C library's functions, as `eval` has.
                Op::Call(callback, _) if depth > 0 || !code.callbacks[callback as usize].pure => {
                    flags = flags | Flags::EXACT
                }
                Op::Set(_) if !flags.has(Flags::SINGLE) => flags = flags | Flags::EXACT,
                _ => {}
            }
        }
        Batches { flags, has_totals, plans: Plans::default(), queries: Queries::default() }
    }

    /// # Safety
    /// `code` is what this was made for. There is an array for each of its values, one for the result, and then
    /// none or one for each assigned variable; any may have its gaps after it. Each has the values of its shape,
    /// and nothing else writes them meanwhile.
    pub unsafe fn run(&self, code: &Code, arrays: &[Array], threads: u32, eval: Eval) -> Result {
        let flags = self.flags;
        if !self.has_totals && arrays.iter().all(|array| array.role != Role::Gaps) {
            let run = |table: &Table| {
                let job =
                    Job { code, flags, table, threads, eval: Some(eval), lists: &[], totals: &[] };
                self.plans.run(&job, &mut Scratch::new(&mut Room::<_, 0>::default()))
            };
            // SAFETY: the caller's promise.
            return unsafe { Table::with(arrays, code.width, &arrays[code.width], run) };
        }
        let (mut rest, make) = (&self.queries, || {
            Ok::<_, Error>(memory::boxed((Query::new(code, arrays)?, Queries::default()))?)
        });
        for _ in 0..MOST_KEPT {
            let (query, later) = rest.0.get_or_try_init(make)?;
            if query.pattern.iter().copied().eq(pattern(arrays)) {
                // SAFETY: the caller's promise.
                return unsafe { query.run(code, arrays, flags, threads) };
            }
            rest = later;
        }
        // SAFETY: the caller's promise.
        unsafe { make()?.0.run(code, arrays, flags, threads) }
    }
}

fn pattern(arrays: &[Array]) -> impl Iterator<Item = (bool, bool)> {
    arrays.iter().map(|array| (array.role == Role::Gaps, array.kind == Type::Bool))
}

impl Query {
    #[cold]
    fn new(code: &Code, arrays: &[Array]) -> Result<Self> {
        let gaps_of = |at: usize| {
            arrays.get(at + 1).filter(|it| it.role == Role::Gaps).map(|_| at as u32 + 1)
        };
        let values =
            memory::collect((0..arrays.len()).filter(|&at| arrays[at].role != Role::Gaps))?;
        let (inputs, results) = values.split_at(code.width);
        let places = memory::collect(
            inputs.iter().map(|&at| Some(at as u32)).chain(inputs.iter().map(|&at| gaps_of(at))),
        )?;
        let kinds = memory::collect(inputs.iter().map(|&at| Input {
            kind: arrays[at].kind,
            is_constant: false,
            axes: 0,
        }))?;
        let has_gaps = memory::collect(places[code.width..].iter().map(Option::is_some))?;
        let flat = masks::flatten(code, &Classes::of(code, &kinds, false)?, &has_gaps)?;
        let mut outputs = Vec::new();
        for (&at, output) in results.iter().zip(&flat.outputs) {
            outputs.try_push(output.value)?;
            match gaps_of(at) {
                Some(_) => outputs.try_push(output.is_missing)?,
                None if output.is_missing == NO => {}
                None => {
                    return Err(Error::new(
                        Status::InvalidArgument,
                        "an output may be missing, so it needs an array of gaps",
                    ));
                }
            }
        }
        let passes = memory::collect(
            passes::passes(&flat, &outputs)?.into_iter().map(|it| (it, Plans::default())),
        )?;
        Ok(Query {
            pattern: memory::collect(pattern(arrays))?,
            places,
            first_output: results[0],
            overs: flat.overs.len(),
            passes,
        })
    }

    /// # Safety
    /// As for `Batches::run`, with arrays of this pattern.
    unsafe fn run(&self, code: &Code, arrays: &[Array], flags: Flags, threads: u32) -> Result {
        let input = |index: u32| {
            self.places[index as usize].map_or(Array::constant(&false), |at| arrays[at as usize])
        };
        if let Some(column) = code
            .singles
            .iter()
            .map(|&index| input(index))
            .find(|it| it.shape.iter().any(|&len| len != 1))
        {
            let message = format!(
                "a total has a slope only by single values, and column {} has several",
                column.number
            );
            return Err(Error::new(Status::NotDifferentiable, message).about_column(column.number));
        }
        let outputs = &arrays[self.first_output..];
        // A result of the wrong shape is told before any total is worked out.
        for &source in &self.passes[self.passes.len() - 1].0.sources {
            if let Source::Input(index) = source {
                input(index).check_broadcast(outputs[0].shape)?;
            }
        }
        let rooms = (&mut Room::<_, COLUMNS>::default(), &mut Room::<_, COLUMNS>::default());
        let (mut found, mut sets, mut warning) = (Scratch::new(rooms.0), Vec::new(), Ok(()));
        found.fill_to(self.overs, Found { bits: 0, kind: Type::Double, number: u32::MAX })?;
        for (pass, plans) in &self.passes {
            let (mut own, room) = (Scratch::new(&mut *rooms.1), &mut Room::<_, TOTALS>::default());
            for &source in &pass.sources {
                own.try_push(match source {
                    Source::Input(index) => input(index),
                    Source::Over(number) => {
                        let total = &found[number as usize];
                        Array {
                            number: total.number,
                            ..Array::contiguous(&raw const total.bits, total.kind, &[])
                        }
                    }
                })?;
            }
            let wide = own.iter().filter(|it| matches!(it.kind, Type::Int64 | Type::Uint64));
            let (number, mut results) =
                (wide.map(|it| it.number).min().unwrap_or(u32::MAX), Scratch::new(room));
            let lists = memory::collect(pass.lists.iter().map(|list| match list {
                List::Fixed(set) => &**set,
                List::Over(number) => &sets[found[*number as usize].number as usize],
            }))?;
            let mut run = |arrays: &[Array], out: &Array| {
                let run = |table: &Table| {
                    let job = Job {
                        code: &pass.code,
                        flags,
                        table,
                        threads,
                        eval: None,
                        lists: &lists,
                        totals: &pass.totals,
                    };
                    plans.run(&job, &mut results)
                };
                // SAFETY: the arrays are the caller's, totals that have been found, or room for the items of a list.
                match unsafe { Table::with(arrays, pass.code.width, out, run) } {
                    Err(told) if matches!(told.status(), Status::Inexact | Status::Doubtful) => {
                        warning = core::mem::replace(&mut warning, Ok(())).and(Err(told));
                        Ok(())
                    }
                    outcome => outcome,
                }
            };
            if pass.overs.is_empty() {
                outputs.iter().try_for_each(|&output| own.try_push(output))?;
                run(&own, &outputs[0])?;
                continue;
            }
            let room = &mut Room::<_, 4>::default();
            let shape = &broadcast(&own, Scratch::new(room))?[..];
            if pass.totals.is_empty() {
                let set = items(&own, shape, run)?;
                found[pass.overs[0] as usize].number = sets.len() as u32;
                drop(lists);
                sets.try_push(set)?;
                continue;
            }
            // The rows go in the order in which an input of that shape lies.
            let plain = Array::contiguous(core::ptr::null::<u8>(), Type::Bool, shape);
            run(&own, own.iter().find(|it| it.shape == shape).unwrap_or(&plain))?;
            for (&over, result) in pass.overs.iter().zip(&*results) {
                found[over as usize] = Found::of(result, number);
            }
        }
        warning
    }
}

impl Found {
    fn of(partial: &Accumulator, number: u32) -> Self {
        let (kind, bits) = match partial.result() {
            Number::Real(x) => (Type::Double, x.to_bits()),
            Number::Whole(x) if matches!(partial.total, Reduction::Any | Reduction::All) => {
                (Type::Bool, u64::from_ne_bytes([x as u8; 8]))
            }
            Number::Whole(x) => {
                (if x > i64::MAX.into() { Type::Uint64 } else { Type::Int64 }, x as u64)
            }
        };
        Found { bits, kind, number }
    }
}

/// The shape of all together. One that does not fit it is refused later.
fn broadcast<'r>(arrays: &[Array], mut shape: Scratch<'r, usize>) -> Result<Scratch<'r, usize>> {
    shape.fill_to(arrays.iter().map(|array| array.shape.len()).max().unwrap_or(0), 1)?;
    for array in arrays {
        let lengths = shape.iter_mut().rev().zip(array.shape.iter().rev());
        lengths.filter(|(all, _)| **all == 1).for_each(|(all, &own)| *all = own);
    }
    Ok(shape)
}

/// Has `run` write the items of a list, as integers if they all are.
fn items(
    inputs: &[Array],
    shape: &[usize],
    mut run: impl FnMut(&[Array], &Array) -> Result,
) -> Result<Set> {
    let len = Array::contiguous(core::ptr::null::<u8>(), Type::Double, shape).len()?;
    let (mut values, mut gaps) = (memory::filled(0_u64, len)?, memory::filled(0_u8, len)?);
    for kind in [Type::Int64, Type::Uint64, Type::Double] {
        let outputs = [
            Array::contiguous(values.as_mut_ptr(), kind, shape),
            Array::contiguous(gaps.as_mut_ptr(), Type::Bool, shape),
        ];
        match run(&memory::collect(inputs.iter().copied().chain(outputs))?, &outputs[0]) {
            Err(error) if error.status() == Status::Overflow => {}
            Err(error) => return Err(error),
            Ok(()) => {
                let present = values.iter().zip(&gaps).filter(|&(_, &is_missing)| is_missing == 0);
                // SAFETY: each value has eight bytes.
                return Set::of(
                    present.map(|(bits, _)| unsafe { kind.read((&raw const *bits).cast()) }),
                );
            }
        }
    }
    unreachable!("a double holds any result")
}
