//! Cuts flat code into passes over the rows: those for its totals, from the innermost on, and one for its outputs.
//!
//! A pass computes again what it shares with an earlier one, so no column is made on the way.

use super::masks::{Flat, NO, Over, Value};
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::Result;
use crate::eval::scope::Array;
use crate::eval::set::Set;
use crate::grammar::operations::{Binary, Reduction};
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use crate::system::sharing::Shared;
use alloc::vec::Vec;

/// A total of doubles goes in so many lanes, and a sum over so many rows at a time.
pub const LANES: usize = 16;
pub const GROUP: usize = 16 * LANES;

/// Where an input of a pass comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// An input of the flat code.
    Input(u32),
    /// One of its `overs`.
    Over(u32),
}

/// What an `In` searches. In a pass, its second operand is the number of one of these.
pub enum List {
    Fixed(Shared<Set>),
    Over(u32),
}

pub struct Pass {
    pub code: Code,
    pub sources: Vec<Source>,
    pub lists: Vec<List>,
    /// The `overs` that it works out. Each has two outputs: its operand, and whether that is missing.
    pub overs: Vec<u32>,
    /// One for each of those, unless it is for the items of a list.
    pub totals: Vec<Reduction>,
}

/// The last gives `outputs`. Totals that read the same inputs, and can be done at the same time, share a pass.
pub fn passes(flat: &Flat, outputs: &[Operand]) -> Result<Vec<Pass>> {
    let mut cutter = Cutter::new(flat)?;
    let roots = memory::collect(outputs.iter().chain(&flat.effects).copied())?;
    // An over reads only earlier ones, so one sweep back finds those that are needed, and one forth their depths.
    let mut reads = memory::filled(None, flat.overs.len() + 1)?;
    reads[flat.overs.len()] = Some(cutter.reach(&roots)?.1);
    for number in (0..=flat.overs.len()).rev() {
        if let (Some(_), Some((_, over))) = (&reads[number], flat.overs.get(number)) {
            reads[number] = Some(cutter.reach(&operands(over))?.1);
        }
        for source in memory::collect(reads[number].iter().flatten().copied())? {
            if let Source::Over(inner) = source {
                reads[inner as usize].get_or_insert_default();
            }
        }
    }
    let (mut depths, mut groups) = (memory::filled(0, flat.overs.len())?, Vec::new());
    for (number, (_, over)) in flat.overs.iter().enumerate() {
        let Some(mut sources) = reads[number].take() else { continue };
        for inner in sources.drain(sources.partition_point(|it| matches!(it, Source::Input(_)))..) {
            let (Source::Over(inner) | Source::Input(inner)) = inner;
            depths[number] = depths[number].max(depths[inner as usize] + 1);
        }
        let alone = if let Over::Items(_) = over { number + 1 } else { 0 };
        groups.try_push(((depths[number], alone, sources), number as u32))?;
    }
    groups.sort_unstable();
    let mut passes = Vec::new();
    for group in groups.chunk_by(|one, next| one.0 == next.0) {
        let overs = group.iter().map(|&(_, number)| &flat.overs[number as usize].1);
        let totals = overs.clone().filter_map(|over| {
            if let &Over::Reduction(total, _) = over { Some(total) } else { None }
        });
        let mut pass = cutter.cut(&memory::collect(overs.flat_map(operands))?, &[])?;
        (pass.overs, pass.totals) =
            (memory::collect(group.iter().map(|it| it.1))?, memory::collect(totals)?);
        passes.try_push(pass)?;
    }
    passes.try_push(cutter.cut(outputs, &flat.effects)?)?;
    Ok(passes)
}

fn operands(
    &(Over::Reduction(_, Value { value, is_missing }) | Over::Items(Value { value, is_missing })): &Over,
) -> [Operand; 2] {
    [value, is_missing]
}

#[derive(Clone, Copy)]
enum Origin {
    Nowhere,
    /// The first instruction with this result, and the last. They differ for a choice.
    Instructions(u32, u32),
    Over(u32),
}

struct Cutter<'a> {
    flat: &'a Flat,
    // These are by register.
    origins: Vec<Origin>,
    last_reached_by: Vec<u32>,
    renamed: Vec<u32>,
    searches: u32,
}

impl<'a> Cutter<'a> {
    fn new(flat: &'a Flat) -> Result<Self> {
        let len = flat.code.registers as usize;
        let mut origins = memory::filled(Origin::Nowhere, len)?;
        for (index, instruction) in (0..).zip(&flat.code.instructions) {
            let origin = &mut origins[instruction.result as usize];
            *origin = Origin::Instructions(
                if let Origin::Instructions(first, _) = *origin { first } else { index },
                index,
            );
        }
        for (number, &(result, _)) in (0..).zip(&flat.overs) {
            let Operand::Register(register) = result else { unreachable!("it has one") };
            origins[register as usize] = Origin::Over(number);
        }
        Ok(Cutter {
            flat,
            origins,
            last_reached_by: memory::filled(0, len)?,
            renamed: memory::filled(0, len)?,
            searches: 0,
        })
    }

    /// The instructions and the sources that these need, both in order.
    fn reach(&mut self, roots: &[Operand]) -> Result<(Vec<u32>, Vec<Source>)> {
        let (code, mut open) = (&self.flat.code, memory::collect(roots.iter().copied())?);
        let (mut needed, mut sources, mut arrays) = (Vec::new(), Vec::new(), Map::default());
        self.searches += 1;
        while let Some(x) = open.pop() {
            let register = match x {
                Operand::Register(register) => register as usize,
                Operand::Input(index) => {
                    sources.try_push(Source::Input(index))?;
                    continue;
                }
                Operand::Constant(_) => continue,
            };
            match self.origins[register] {
                _ if core::mem::replace(&mut self.last_reached_by[register], self.searches)
                    == self.searches => {}
                Origin::Over(number) => sources.try_push(Source::Over(number))?,
                Origin::Instructions(first, last) => {
                    let choice = [first, last.saturating_sub(1), last];
                    for index in &choice[if first == last { 2 } else { 0 }..] {
                        let (instruction, mut outcome) =
                            (&code.instructions[*index as usize], needed.try_push(*index));
                        code.reads(instruction, |x| {
                            outcome = outcome.and_then(|()| open.try_push(x))
                        });
                        outcome?;
                        if let Op::Element(Array { first, len }, _) = instruction.op
                            && hash::insert(&mut arrays, first, ())?.is_none()
                        {
                            (first..first + len)
                                .try_for_each(|it| sources.try_push(Source::Input(it)))?;
                        }
                    }
                }
                Origin::Nowhere => unreachable!("it is written"),
            }
        }
        needed.sort_unstable();
        sources.sort_unstable();
        sources.dedup();
        Ok((needed, sources))
    }

    fn cut(&mut self, outputs: &[Operand], effects: &[Operand]) -> Result<Pass> {
        let (needed, mut sources) =
            self.reach(&memory::collect(outputs.iter().chain(effects).copied())?)?;
        let (old, overs) = (&self.flat.code, &self.flat.overs);
        sources.retain(|it| !matches!(*it, Source::Over(number) if matches!(overs[number as usize].1, Over::Items(_))));

        let mut code = Code {
            width: sources.len(),
            outputs: outputs.len(),
            compares_floats: old.compares_floats,
            ..Code::default()
        };
        for &index in &needed {
            let Instruction { result, op } = old.instructions[index as usize];
            if op.defines() {
                self.renamed[result as usize] = code.new_register();
            }
        }
        let position = |source| sources.binary_search(&source).expect("it is read") as u32;
        let new = |x| match x {
            Operand::Register(register) => match self.origins[register as usize] {
                Origin::Over(number) => Operand::Input(position(Source::Over(number))),
                _ => Operand::Register(self.renamed[register as usize]),
            },
            Operand::Input(index) => Operand::Input(position(Source::Input(index))),
            Operand::Constant(_) => x,
        };
        let mut lists = Vec::new();
        for Instruction { result, op } in
            needed.iter().map(|&index| old.instructions[index as usize])
        {
            let mut search = |x, list| {
                let number = Operand::Constant((lists.len() as f64).to_bits());
                lists.try_push(list).and(Ok(Op::Binary(Binary::In, new(x), number)))
            };
            let op = match op {
                Op::Binary(Binary::In, x, Operand::Register(items)) => {
                    let Origin::Over(number) = self.origins[items as usize] else {
                        unreachable!("they are one")
                    };
                    search(x, List::Over(number))?
                }
                Op::Call(callback, arguments) if old.list(callback).is_some() => search(
                    old.arguments(arguments)[0],
                    List::Fixed(old.list(callback).expect("it has").clone()),
                )?,
                Op::Binary(Binary::Beside, x, _) => Op::Copy(new(x)),
                Op::Element(array, index) => Op::Element(
                    Array { first: position(Source::Input(array.first)), ..array },
                    new(index),
                ),
                _ => code.adopt(old, op, |x| Ok(new(x)))?,
            };
            let (constant, result) =
                (old.constant(Operand::Register(result)), self.renamed[result as usize]);
            constant.into_iter().try_for_each(|it| code.constants.try_push((result, it)))?;
            code.instructions.try_push(Instruction { result, op })?;
        }
        // All inputs are read before the first output is written. Whether a value is missing comes before it.
        let copied = memory::try_collect(
            outputs.iter().map(|&x| if x == NO { Ok(x) } else { code.emit(Op::Copy(new(x))) }),
        )?;
        for (number, x) in copied.into_iter().enumerate().rev() {
            let op = Op::Output(number as u32, x);
            code.instructions.try_push(Instruction { result: 0, op })?;
        }
        Ok(Pass { code, sources, lists, overs: Vec::new(), totals: Vec::new() })
    }
}
