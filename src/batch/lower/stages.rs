//! Puts typed code in stages, one for each set of axes along which some of it varies. So what is the same
//! in many rows is computed once for them all. What no root needs is dropped.

use super::builder::{Builder, Node};
use super::code::{Instruction, Operation, Reading, RowFlag};
use crate::batch::types::Type;
use crate::compile::code::Register;
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Input(u32),
    /// Another reading of an input that is the result of a reduction.
    Reading(u32, Reading),
    /// One that an earlier stage writes.
    Hoisted(u32),
    Output(u32),
    /// The values for the total of this number, and their lane.
    Reduction(u32, Type, Option<Accumulation>),
    /// The rows that it skips, as masks.
    NullMask(u32),
    Flag(RowFlag),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    /// It has the number of the instruction that writes it.
    Register(Register),
    /// One of the stage's `streams`.
    Array(u32),
    /// One of its `singles`.
    Scalar(u32),
    Constant(u64),
}

/// What must be computed, and the column and the size that it is written in.
pub struct Root {
    pub node: Node,
    pub to: Option<(Contents, usize)>,
}

/// How a stream may be gathered: see `folds.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accumulation {
    /// The union of the bits.
    Any,
    /// Of doubles: the sums in the lanes of each group of rows.
    Groups,
    /// The sums of 32-bit integers that are too small to overflow, such as those of a count.
    Count,
    /// Of 64-bit integers, each flipped by this to make it unsigned. One part has their sums, which wrap, and a
    /// second the sums of their upper halves.
    Sum(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct OperandArray {
    pub contents: Contents,
    pub size: usize,
    pub is_written: bool,
    pub accumulation: Option<Accumulation>,
}

#[derive(Default)]
pub struct Stage {
    pub axes: u64,
    /// Each after the place of its result.
    pub instructions: Vec<(Location, Instruction<Location>)>,
    pub arguments: Vec<Location>,
    /// The columns that it reads or writes, row by row.
    pub arrays: Vec<OperandArray>,
    /// Those that it reads one value of.
    pub scalars: Vec<Contents>,
    /// Whether the stage belongs to a prepared plan, whose frame should be small and must not be on the heap.
    pub is_real_time: bool,
}

pub struct Stages {
    /// In order. The last has all the axes, and writes the outputs and the marks.
    pub all: Vec<Stage>,
    /// The size and the axes of each early column.
    pub hoisted: Vec<(usize, u64)>,
}

impl Stage {
    pub fn reads<'a>(
        &'a self,
        instruction: &'a Instruction<Location>,
    ) -> impl Iterator<Item = Location> {
        reads(instruction, &self.arguments)
    }

    pub fn array(&self, column: Contents) -> Option<usize> {
        self.arrays.iter().position(|array| array.contents == column)
    }
}

impl Stages {
    /// The most bytes that are computed on for a row, casts and single values apart.
    pub fn widest(&self) -> usize {
        let varying =
            self.all.iter().filter(|stage| stage.axes != 0).flat_map(|it| &it.instructions);
        let computing =
            varying.filter(|it| !matches!(it.1.operation, Operation::Cast(_) | Operation::Copy));
        computing.map(|it| it.1.span()).max().unwrap_or(0)
    }
}

fn reads<'a, X: Copy>(
    instruction: &'a Instruction<X>,
    arguments: &'a [X],
) -> impl Iterator<Item = X> {
    let arguments = match instruction.operation {
        Operation::Call(_, range) => &arguments[range.first as usize..][..range.len as usize],
        _ => &[],
    };
    instruction.operands().iter().chain(arguments).copied()
}

#[derive(Clone, Copy, Default)]
struct Usage {
    is_needed: bool,
    /// An instruction of its own stage reads it.
    is_read: bool,
    /// The column by which a later stage does.
    hoisted: Option<u32>,
    /// Where it is, and for which stage that holds.
    location: Option<(u64, Location)>,
}

pub fn schedule(code: &Builder, roots: &[Root], all_axes: u64) -> Result<Stages> {
    let mut usage = memory::filled(Usage::default(), code.instructions.len())?;
    let (mut stages, mut order) = (Stages { all: Vec::new(), hoisted: Vec::new() }, Vec::new());
    let is_computed = |node: Node| !code.instructions[node as usize].operands().is_empty();
    let mut need = |usage: &mut [Usage], node: Node, axes: u64| -> Result {
        let (own, own_axes) = (&mut usage[node as usize], code.axes[node as usize]);
        own.is_needed = true;
        if own_axes != axes && own.hoisted.is_none() && is_computed(node) {
            own.hoisted = Some(stages.hoisted.len() as u32);
            stages.hoisted.try_push((code.size(node), own_axes))?;
        }
        Ok(())
    };
    roots.iter().try_for_each(|root| need(&mut usage, root.node, all_axes))?;
    for node in (0..code.instructions.len() as Node).rev().filter(|&node| is_computed(node)) {
        if usage[node as usize].is_needed {
            let axes = code.axes[node as usize];
            order.try_push((axes.count_ones(), axes, node))?;
            for operand in reads(&code.instructions[node as usize], &code.arguments) {
                need(&mut usage, operand, axes)?;
                usage[operand as usize].is_read |= code.axes[operand as usize] == axes;
            }
        }
    }
    order.sort_unstable();
    let mut writes = memory::collect(roots.iter().filter_map(|root| Some((root.node, root.to?))))?;
    writes.sort_unstable_by_key(|&(node, _)| node);

    let mut writer = Writer { code, usage, stage: Stage::default() };
    let first_full = order.partition_point(|&(_, axes, _)| axes != all_axes);
    for nodes in order[..first_full].chunk_by(|one, next| one.1 == next.1) {
        writer.stage.axes = nodes[0].1;
        for &(.., node) in nodes {
            let hoisted = writer.usage[node as usize].hoisted;
            writer.compute(
                node,
                hoisted.map(|it| (node, (Contents::Hoisted(it), code.size(node)))).as_slice(),
            )?;
        }
        stages.all.try_push(core::mem::take(&mut writer.stage))?;
    }
    writer.stage.axes = all_axes;
    for &(.., node) in &order[first_full..] {
        let [first, end] = [node, node + 1].map(|node| writes.partition_point(|it| it.0 < node));
        writer.compute(node, &writes[first..end])?;
    }
    for &(node, to) in
        writes.iter().filter(|it| !is_computed(it.0) || code.axes[it.0 as usize] != all_axes)
    {
        writer.copy(node, to)?;
    }
    stages.all.try_push(writer.stage)?;
    Ok(stages)
}

struct Writer<'a> {
    code: &'a Builder,
    usage: Vec<Usage>,
    stage: Stage,
}

impl Writer<'_> {
    fn compute(&mut self, node: Node, writes: &[(Node, (Contents, usize))]) -> Result {
        let Instruction { mut operation, element, size, operands: [x, y, z] } =
            self.code.instructions[node as usize];
        let operands = [self.location(x)?, self.location(y)?, self.location(z)?];
        if let Operation::Call(_, range) = &mut operation {
            let first = core::mem::replace(&mut range.first, self.stage.arguments.len() as u32);
            for &argument in &self.code.arguments[first as usize..][..range.len as usize] {
                let location = self.location(argument)?;
                self.stage.arguments.try_push(location)?;
            }
        }
        let instruction = Instruction { operation, element, size, operands };
        if let (&[(_, to)], false) = (writes, self.usage[node as usize].is_read) {
            let target = self.array(to, true)?;
            return Ok(self.stage.instructions.try_push((target, instruction))?);
        }
        let target = Location::Register(self.stage.instructions.len() as Register);
        self.usage[node as usize].location = Some((self.stage.axes, target));
        self.stage.instructions.try_push((target, instruction))?;
        writes.iter().try_for_each(|&(node, to)| self.copy(node, to))
    }

    fn copy(&mut self, node: Node, to @ (_, size): (Contents, usize)) -> Result {
        let (operands, target) = ([self.location(node)?; 3], self.array(to, true)?);
        let copy = Instruction {
            operation: Operation::Copy,
            element: Type::Uint64,
            size: size as u8,
            operands,
        };
        Ok(self.stage.instructions.try_push((target, copy))?)
    }

    fn location(&mut self, node: Node) -> Result<Location> {
        let usage = self.usage[node as usize];
        let column = match (self.code.instructions[node as usize].operation, usage.location) {
            (Operation::Constant(bits), _) => return Ok(Location::Constant(bits)),
            (_, Some((axes, location))) if axes == self.stage.axes => return Ok(location),
            (Operation::Input(index), _) => Contents::Input(index),
            (Operation::Reading(index, reading), _) => Contents::Reading(index, reading),
            _ => Contents::Hoisted(usage.hoisted.expect("an earlier stage has it")),
        };
        let location = if self.code.axes[node as usize] == 0 {
            self.stage.scalars.try_push(column)?;
            Location::Scalar(self.stage.scalars.len() as u32 - 1)
        } else {
            self.array((column, self.code.size(node)), false)?
        };
        self.usage[node as usize].location = Some((self.stage.axes, location));
        Ok(location)
    }

    fn array(&mut self, (column, size): (Contents, usize), is_written: bool) -> Result<Location> {
        self.stage.arrays.try_push(OperandArray {
            contents: column,
            size,
            is_written,
            accumulation: None,
        })?;
        Ok(Location::Array(self.stage.arrays.len() as u32 - 1))
    }
}
