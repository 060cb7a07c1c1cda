//! Cuts the branch-free ("flattened") code from `masks` into passes, each of which is one loop over the rows. For
//! example, `x / sum(x - mean(x))` needs three: one for the mean, one for the sum, and a last one for the output.
//!
//! Every pass but the last computes *aggregates*. An aggregate is a reduction, or the set of the values of `y` in the
//! test `x in y`. Two reductions share a pass if they read the same arrays and neither needs the other's result. A
//! pass recomputes any subexpression that it has in common with an earlier pass, so that no temporary arrays are
//! allocated.

use super::masks::{Aggregate, Flat, NO};
use crate::batch::types::Output;
use crate::compile::code::{Code, Instruction, Op, Operand};
use crate::error::{Error, Result, Status};
use crate::eval::scope::Array;
use crate::eval::set::Set;
use crate::grammar::operations::Binary;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use crate::system::sharing::Shared;
use alloc::vec::Vec;

/// The passes together may have at most `SIZE_ALLOWED + REPEATS_ALLOWED * n` instructions and inputs, where `n` is
/// the size of the formula. A limit is needed because, in a chain of nested reductions, each pass repeats the code of
/// all earlier passes, so the total is quadratic in the chain's length.
const SIZE_ALLOWED: usize = 1 << 18;
const REPEATS_ALLOWED: usize = 16;

/// Where an input of a pass comes from.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Read {
    /// An input of the flattened code.
    Input(u32),
    /// The result of a reduction. The results are numbered in the order in which the passes compute them.
    Result(u32),
}

/// The set that an `in` searches. In a pass's code, the second operand of `In` is an index into [`PassCode::lists`].
pub enum List {
    Constants(Shared<Set>),
    /// A set that an earlier pass collects. The sets are numbered in the order of their passes.
    Collected(u32),
}

/// The register code of one pass, with a description of its inputs and outputs.
pub struct PassCode {
    pub code: Code,
    /// Where each input of the code comes from. The list is sorted.
    pub reads: Vec<Read>,
    pub lists: Vec<List>,
    /// Where each output of the code goes. The list is empty for the last pass, which writes the caller's output
    /// arrays.
    pub outputs: Vec<Output>,
}

/// Cuts the code into passes, and returns them in the order in which they must run. The last pass computes
/// `outputs`.
///
/// `has_shape(input)` says whether an input takes part in broadcasting, which a lookup table does not. The rows that
/// a reduction covers are the broadcast shape of those of its inputs that do take part.
pub fn cut(
    flat: &Flat,
    outputs: &[Operand],
    has_shape: &dyn Fn(u32) -> bool,
) -> Result<Vec<PassCode>> {
    let mut cutter = Cutter::new(flat)?;
    let roots = memory::collect(outputs.iter().chain(&flat.effects).copied())?;
    let needed = cutter.dependencies(&roots, true)?.aggregates;
    let mut passes = Vec::new();
    let mut results = 0..;
    let mut sets = 0..;
    for group in group(flat, &needed, has_shape)?.chunk_by(|one, next| one.group == next.group) {
        let mut operands = Vec::new();
        let mut outputs = Vec::new();
        for (position, member) in (0..).zip(group) {
            let aggregate = &flat.aggregates[member.aggregate];
            let numbers = if aggregate.reduction.is_some() { &mut results } else { &mut sets };
            cutter.numbers[member.aggregate] = numbers.next().expect("the range is endless");
            operands.try_push(aggregate.operand.value)?;
            outputs.try_push(
                aggregate.reduction.map_or(Output::Item, |it| Output::Reduction(position, it)),
            )?;
            operands.try_push(aggregate.operand.is_missing)?;
            outputs.try_push(Output::NullMask)?;
        }
        passes.try_push(PassCode { outputs, ..cutter.extract(&operands, &operands)? })?;
    }
    passes.try_push(cutter.extract(&roots, outputs)?)?;
    Ok(passes)
}

/// A record that [`group`] keeps for one aggregate (a reduction or a set) while it decides which aggregates can share
/// a pass.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Member {
    /// The number of the aggregate's group. All aggregates start in one group, which [`split_groups`] refines several
    /// times. Each final group becomes one pass.
    group: usize,
    /// The sort key in the current call of [`split_groups`]. Members of a group that have different keys are
    /// separated.
    key: u64,
    aggregate: usize,
}

/// Divides the aggregates (reductions and sets) in `needed` into groups that can each be computed in one pass. The
/// result is sorted by group, and each group comes after any group whose results it uses.
fn group(flat: &Flat, needed: &[usize], has_shape: &dyn Fn(u32) -> bool) -> Result<Vec<Member>> {
    let mut members =
        memory::collect(needed.iter().map(|&aggregate| Member { group: 0, key: 0, aggregate }))?;
    let depths = depths(flat)?;
    split_groups(&mut members, |aggregate| depths[aggregate]);
    split_groups(&mut members, |number| {
        if flat.aggregates[number].reduction.is_some() { 0 } else { 1 + number as u64 }
    });
    // Finally, separate the reductions that read different arrays, because they may cover different rows. Building a
    // list of inputs for each reduction would take quadratic time if there are many of both, as in the gradient of a
    // loss with many parameters. So each sweep over the code tracks 64 inputs at once, as the bits of a word.
    let mut read_bits = memory::filled(0, flat.code.registers as usize)?;
    for first in (0..flat.code.width as u32).step_by(64) {
        let shaped =
            (0..64).filter(|bit| has_shape(first + bit)).fold(0, |bits, bit| bits | 1 << bit);
        if shaped != 0 && members.windows(2).any(|pair| pair[0].group == pair[1].group) {
            follow_inputs(&flat.code, first, &mut read_bits);
            split_groups(&mut members, |aggregate| {
                let operands = flat.aggregates[aggregate].operands();
                operands.into_iter().fold(0, |bits, x| bits | bits_read_by(x, first, &read_bits))
                    & shaped
            });
        }
    }
    Ok(members)
}

/// Splits each group into smaller groups, so that aggregates stay together only if `key` gives them the same value.
/// The order of the original groups is kept.
fn split_groups(members: &mut [Member], key: impl Fn(usize) -> u64) {
    members.iter_mut().for_each(|member| member.key = key(member.aggregate));
    members.sort_unstable();
    let parts = members.chunk_by_mut(|one, next| (one.group, one.key) == (next.group, next.key));
    for (group, part) in parts.enumerate() {
        part.iter_mut().for_each(|member| member.group = group);
    }
}

/// For each aggregate, the length of the longest chain of other aggregates that it must wait for.
fn depths(flat: &Flat) -> Result<Vec<u64>> {
    let mut of_registers = memory::filled(0, flat.code.registers as usize)?;
    let depth = |of_registers: &[u64], x| {
        if let Operand::Register(it) = x { of_registers[it as usize] } else { 0 }
    };
    let mut depths = memory::with_capacity(flat.aggregates.len())?;
    let mut done = 0;
    for aggregate in &flat.aggregates {
        for instruction in &flat.code.instructions[done..aggregate.position] {
            let mut deepest = of_registers[instruction.result as usize];
            flat.code.reads(instruction, |x| deepest = deepest.max(depth(&of_registers, x)));
            of_registers[instruction.result as usize] = deepest;
        }
        done = aggregate.position;
        let [value, mask] = aggregate.operands().map(|x| depth(&of_registers, x));
        of_registers[aggregate.register as usize] = value.max(mask) + 1;
        depths.try_push(value.max(mask))?;
    }
    Ok(depths)
}

/// For each register, finds which of the inputs `first..first + 64` it depends on. Bit `i` of `read_bits[register]`
/// is set if the register depends on the input `first + i`. A dependence through a reduction or a set does not count:
/// `x - sum(y)` depends only on `x`, because an earlier pass computes the sum.
fn follow_inputs(code: &Code, first: u32, read_bits: &mut [u64]) {
    read_bits.fill(0);
    for instruction in &code.instructions {
        // The `If`, `Else` and `End` of a conditional have the same result register, so keep the bits that are
        // already set.
        let mut bits = read_bits[instruction.result as usize];
        code.reads(instruction, |x| bits |= bits_read_by(x, first, read_bits));
        if let Op::Element(array, _) = instruction.op {
            bits |= bits_of_inputs(array, first);
        }
        read_bits[instruction.result as usize] = bits;
    }
}

fn bits_read_by(x: Operand, first: u32, read_bits: &[u64]) -> u64 {
    match x {
        Operand::Register(register) => read_bits[register as usize],
        Operand::Input(index) => bits_of_inputs(Array { first: index, len: 1 }, first),
        Operand::Constant(_) => 0,
    }
}

/// Converts a range of inputs to a bit set, in which bit 0 stands for the input `first`.
fn bits_of_inputs(inputs: Array, first: u32) -> u64 {
    let from = |input: u32| u64::MAX.checked_shl(input.saturating_sub(first)).unwrap_or(0);
    from(inputs.first) & !from(inputs.first + inputs.len)
}

/// What defines a register of the flattened code.
#[derive(Clone, Copy)]
enum Origin {
    Unused,
    /// The indices of the first and the last instruction that write the register. They differ only for a conditional,
    /// where they are its `If` and its `End`.
    Instructions(u32, u32),
    Aggregate(usize),
}

/// Everything that is needed to compute some operands. Each list is sorted.
#[derive(Default)]
struct Dependencies {
    instructions: Vec<u32>,
    inputs: Vec<u32>,
    aggregates: Vec<usize>,
}

/// Copies the instructions that each pass needs out of the flattened code.
struct Cutter<'a> {
    flat: &'a Flat,
    /// The origin of each register.
    origins: Vec<Origin>,
    /// For each register, the number of the last dependency search that visited it. Numbering the searches saves
    /// clearing a "visited" flag in every register before each search.
    last_visited_by: Vec<u32>,
    /// How many dependency searches have started.
    searches: u32,
    /// The number that each register has in the pass that is being extracted.
    renamed: Vec<u32>,
    /// For each aggregate, the number by which later passes refer to its result. Reductions and sets are numbered
    /// separately, and the numbers are used in [`Read::Result`] and [`List::Collected`] respectively.
    numbers: Vec<u32>,
    /// How many more instructions and inputs the passes may have.
    size_left: usize,
}

impl<'a> Cutter<'a> {
    fn new(flat: &'a Flat) -> Result<Self> {
        let registers = flat.code.registers as usize;
        let mut origins = memory::filled(Origin::Unused, registers)?;
        for (index, instruction) in (0..).zip(&flat.code.instructions) {
            let origin = &mut origins[instruction.result as usize];
            let first = if let Origin::Instructions(first, _) = *origin { first } else { index };
            *origin = Origin::Instructions(first, index);
        }
        for (number, aggregate) in flat.aggregates.iter().enumerate() {
            origins[aggregate.register as usize] = Origin::Aggregate(number);
        }
        let own_size = flat.code.instructions.len() + flat.code.width + flat.aggregates.len();
        Ok(Cutter {
            flat,
            origins,
            last_visited_by: memory::filled(0, registers)?,
            searches: 0,
            renamed: memory::filled(0, registers)?,
            numbers: memory::filled(0, flat.aggregates.len())?,
            size_left: own_size.saturating_mul(REPEATS_ALLOWED).saturating_add(SIZE_ALLOWED),
        })
    }

    /// Finds everything that the roots depend on, by a depth-first search. If `into_aggregates` is false, the search
    /// does not follow the operands of aggregates, and so finds only what one pass must compute.
    fn dependencies(&mut self, roots: &[Operand], into_aggregates: bool) -> Result<Dependencies> {
        let mut found = Dependencies::default();
        let mut pending = memory::collect(roots.iter().copied())?;
        let mut arrays = Map::default();
        self.searches += 1;
        while let Some(x) = pending.pop() {
            if let Operand::Input(index) = x {
                found.inputs.try_push(index)?;
            }
            let Operand::Register(register) = x else { continue };
            if core::mem::replace(&mut self.last_visited_by[register as usize], self.searches)
                == self.searches
            {
                continue;
            }
            match self.origins[register as usize] {
                Origin::Aggregate(number) => {
                    found.aggregates.try_push(number)?;
                    let operands = self.flat.aggregates[number].operands();
                    operands
                        .into_iter()
                        .filter(|_| into_aggregates)
                        .try_for_each(|x| pending.try_push(x))?;
                }
                Origin::Instructions(first, last) => {
                    // A conditional has three instructions: the `If` is first, the `End` is last, and the `Else`
                    // comes just before the `End`.
                    let conditional = [first, last.saturating_sub(1), last];
                    for &index in if first == last { &conditional[2..] } else { &conditional } {
                        found.instructions.try_push(index)?;
                        self.push_operands(index, &mut pending, &mut arrays)?;
                    }
                }
                Origin::Unused => unreachable!("a register is written before it is read"),
            }
        }
        found.instructions.sort_unstable();
        found.aggregates.sort_unstable();
        found.inputs.sort_unstable();
        found.inputs.dedup();
        Ok(found)
    }

    /// Pushes the operands of the instruction at `index` onto `pending`. A subscript such as `v[i]` may read any
    /// element of `v`, so all the elements are pushed. `arrays` records the first input of each such array, so that
    /// its elements are pushed only once.
    fn push_operands(
        &self,
        index: u32,
        pending: &mut Vec<Operand>,
        arrays: &mut Map<u32, ()>,
    ) -> Result {
        let instruction = &self.flat.code.instructions[index as usize];
        let mut outcome = Ok(());
        self.flat.code.reads(instruction, |x| outcome = outcome.and_then(|()| pending.try_push(x)));
        outcome?;
        if let Op::Element(Array { first, len }, _) = instruction.op
            && hash::insert(arrays, first, ())?.is_none()
        {
            (first..first + len).try_for_each(|input| pending.try_push(Operand::Input(input)))?;
        }
        Ok(())
    }

    /// Makes a pass from the instructions that `roots` depend on. `outputs` lists the roots that the pass writes. Any
    /// other root is a call to an impure callback, which is computed only for its side effects.
    fn extract(&mut self, roots: &[Operand], outputs: &[Operand]) -> Result<PassCode> {
        let needed = self.dependencies(roots, false)?;
        self.spend(needed.instructions.len() + needed.inputs.len() + needed.aggregates.len())?;
        let old = &self.flat.code;
        let reductions =
            needed.aggregates.iter().filter(|&&it| self.flat.aggregates[it].reduction.is_some());
        let results = reductions.map(|&aggregate| Read::Result(self.numbers[aggregate]));
        let mut reads =
            memory::collect(needed.inputs.iter().map(|&it| Read::Input(it)).chain(results))?;
        reads.sort_unstable();
        let code = Code {
            width: reads.len(),
            outputs: outputs.len(),
            compares_floats: old.compares_floats,
            ..Code::default()
        };
        let mut pass = PassCode { code, reads, lists: Vec::new(), outputs: Vec::new() };

        let instructions =
            needed.instructions.iter().map(|&index| old.instructions[index as usize]);
        for instruction in instructions.clone().filter(|instruction| instruction.op.defines()) {
            self.renamed[instruction.result as usize] = pass.code.new_register();
        }
        for Instruction { result, op } in instructions {
            let op = self.translate(op, &mut pass)?;
            let renamed = self.renamed[result as usize];
            if let Some(constant) = old.constant(Operand::Register(result)) {
                pass.code.constants.try_push((renamed, constant))?;
            }
            pass.code.instructions.try_push(Instruction { result: renamed, op })?;
        }
        self.add_outputs(outputs, &mut pass)?;
        Ok(pass)
    }

    /// Counts `size` instructions and inputs against the limit on the size of all the passes.
    fn spend(&mut self, size: usize) -> Result {
        let message = "the chain of reductions is over the limit, because each one must repeat all that comes \
                       before it; evaluate the formula in parts";
        self.size_left =
            self.size_left.checked_sub(size).ok_or_else(|| Error::new(Status::TooLong, message))?;
        Ok(())
    }

    fn add_outputs(&self, outputs: &[Operand], pass: &mut PassCode) -> Result {
        // An output may be the same array as an input. So copy every output value to a register before writing any
        // output.
        let mut copies = memory::with_capacity(outputs.len())?;
        for &x in outputs {
            let copy = Op::Copy(self.operand(x, &pass.reads));
            copies.try_push(if x == NO { x } else { pass.code.emit(copy)? })?;
        }
        // Emit the `Output` instructions in reverse order. In `outputs`, each null mask follows its value, so the
        // reverse order writes the mask first. A reduction or a set needs the mask first, to know whether to skip the
        // value.
        for (number, x) in copies.into_iter().enumerate().rev() {
            pass.code
                .instructions
                .try_push(Instruction { result: 0, op: Op::Output(number as u32, x) })?;
        }
        Ok(())
    }

    /// Rewrites an operation of the flattened code to use the registers, inputs and sets of the pass.
    fn translate(&self, op: Op, pass: &mut PassCode) -> Result<Op> {
        let old = &self.flat.code;
        let new = |x| self.operand(x, &pass.reads);
        let (sought, list) = match op {
            Op::Binary(Binary::In, x, Operand::Register(items)) => {
                match self.origins[items as usize] {
                    Origin::Aggregate(number) => (x, List::Collected(self.numbers[number])),
                    _ => unreachable!("the items are an aggregate"),
                }
            }
            Op::Call(callback, arguments) if old.list(callback).is_some() => {
                let set = old.list(callback).expect("the guard has found it");
                (old.arguments(arguments)[0], List::Constants(set.clone()))
            }
            // `Beside(x, y)` is `x` broadcast to the shape of `y`, so `sum(Beside(1, y))` counts the rows of `y`. The
            // value of `y` is not used. Its only purpose is to make the pass loop over the arrays that `y` reads.
            // `dependencies` has already made those arrays inputs of the pass, so a copy of `x` is enough.
            Op::Binary(Binary::Beside, x, _) => return Ok(Op::Copy(new(x))),
            Op::Element(array, index) => {
                let first = position(&pass.reads, Read::Input(array.first));
                return Ok(Op::Element(Array { first, ..array }, new(index)));
            }
            _ => return pass.code.adopt(old, op, |x| Ok(new(x))),
        };
        let number = Operand::Constant((pass.lists.len() as f64).to_bits());
        pass.lists.try_push(list)?;
        Ok(Op::Binary(Binary::In, new(sought), number))
    }

    fn operand(&self, x: Operand, reads: &[Read]) -> Operand {
        match x {
            Operand::Register(register) => match self.origins[register as usize] {
                Origin::Aggregate(number) => {
                    Operand::Input(position(reads, Read::Result(self.numbers[number])))
                }
                _ => Operand::Register(self.renamed[register as usize]),
            },
            Operand::Input(index) => Operand::Input(position(reads, Read::Input(index))),
            Operand::Constant(_) => x,
        }
    }
}

fn position(reads: &[Read], read: Read) -> u32 {
    reads.binary_search(&read).expect("the dependency search has found it") as u32
}

impl Aggregate {
    fn operands(&self) -> [Operand; 2] {
        [self.operand.value, self.operand.is_missing]
    }
}
