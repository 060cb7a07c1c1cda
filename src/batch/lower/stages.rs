//! Puts typed code in stages, one for each set of axes along which some of it varies. So what is the same
//! in many rows is computed once for them all. What no root needs is dropped.

use super::builder::{Builder, Node};
use super::code::{Instruction, Mark, Operation};
use crate::batch::types::Type;
use crate::compile::code::{Arguments, Register};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Input(u32),
    /// One that an earlier stage writes.
    Early(u32),
    Output(u32),
    /// The values for the total of this number, and their lane.
    Total(u32, Type, Option<Fold>),
    /// The rows that it skips, as masks.
    Gaps(u32),
    Mark(Mark),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// It has the number of the instruction that writes it.
    Register(Register),
    /// One of the stage's `streams`.
    Stream(u32),
    /// One of its `singles`.
    Single(u32),
    Constant(u64),
}

/// What must be computed, and the column and the size that it is written in.
pub struct Root {
    pub node: Node,
    pub to: Option<(Column, usize)>,
}

/// How a stream may be gathered: see `folds.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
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
pub struct Stream {
    pub column: Column,
    pub size: usize,
    pub is_written: bool,
    pub fold: Option<Fold>,
}

#[derive(Default)]
pub struct Stage {
    pub axes: u64,
    /// Each after the place of its result.
    pub instructions: Vec<(Place, Instruction<Place>)>,
    pub arguments: Vec<Place>,
    /// The columns that it reads or writes, row by row.
    pub streams: Vec<Stream>,
    /// Those that it reads one value of.
    pub singles: Vec<Column>,
}

pub struct Stages {
    /// In order. The last has all the axes, and writes the outputs and the marks.
    pub all: Vec<Stage>,
    /// The size and the axes of each early column.
    pub early: Vec<(usize, u64)>,
}

impl Stage {
    pub fn arguments(&self, range: Arguments) -> &[Place] {
        &self.arguments[range.first as usize..][..range.len as usize]
    }

    pub fn reads<'a>(&'a self, instruction: &'a Instruction<Place>) -> impl Iterator<Item = Place> {
        reads(instruction, &self.arguments)
    }

    pub fn stream(&self, column: Column) -> Option<usize> {
        self.streams.iter().position(|stream| stream.column == column)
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
    early: Option<u32>,
    /// Where it is, and for which stage that holds.
    place: Option<(u64, Place)>,
}

pub fn schedule(code: &Builder, roots: &[Root], all_axes: u64) -> Result<Stages> {
    let mut usage = memory::filled(Usage::default(), code.instructions.len())?;
    let (mut stages, mut order) = (Stages { all: Vec::new(), early: Vec::new() }, Vec::new());
    let is_computed = |node: Node| !code.instructions[node as usize].operands().is_empty();
    let mut need = |usage: &mut [Usage], node: Node, axes: u64| -> Result {
        let (own, own_axes) = (&mut usage[node as usize], code.axes[node as usize]);
        own.is_needed = true;
        if own_axes != axes && own.early.is_none() && is_computed(node) {
            own.early = Some(stages.early.len() as u32);
            stages.early.try_push((code.size(node), own_axes))?;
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
            let early = writer.usage[node as usize].early;
            writer.compute(
                node,
                early.map(|it| (node, (Column::Early(it), code.size(node)))).as_slice(),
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
    fn compute(&mut self, node: Node, writes: &[(Node, (Column, usize))]) -> Result {
        let Instruction { mut operation, lane, size, operands: [x, y, z] } =
            self.code.instructions[node as usize];
        let operands = [self.place(x)?, self.place(y)?, self.place(z)?];
        if let Operation::Call(_, range) = &mut operation {
            let first = core::mem::replace(&mut range.first, self.stage.arguments.len() as u32);
            for &argument in &self.code.arguments[first as usize..][..range.len as usize] {
                let place = self.place(argument)?;
                self.stage.arguments.try_push(place)?;
            }
        }
        let instruction = Instruction { operation, lane, size, operands };
        if let (&[(_, to)], false) = (writes, self.usage[node as usize].is_read) {
            let target = self.stream(to, true)?;
            return Ok(self.stage.instructions.try_push((target, instruction))?);
        }
        let target = Place::Register(self.stage.instructions.len() as Register);
        self.usage[node as usize].place = Some((self.stage.axes, target));
        self.stage.instructions.try_push((target, instruction))?;
        writes.iter().try_for_each(|&(node, to)| self.copy(node, to))
    }

    fn copy(&mut self, node: Node, to @ (_, size): (Column, usize)) -> Result {
        let (operands, target) = ([self.place(node)?; 3], self.stream(to, true)?);
        let copy = Instruction {
            operation: Operation::Copy,
            lane: Type::Uint64,
            size: size as u8,
            operands,
        };
        Ok(self.stage.instructions.try_push((target, copy))?)
    }

    fn place(&mut self, node: Node) -> Result<Place> {
        let usage = self.usage[node as usize];
        let column = match (self.code.instructions[node as usize].operation, usage.place) {
            (Operation::Constant(bits), _) => return Ok(Place::Constant(bits)),
            (_, Some((axes, place))) if axes == self.stage.axes => return Ok(place),
            (Operation::Input(index), _) => Column::Input(index),
            _ => Column::Early(usage.early.expect("an earlier stage has it")),
        };
        let place = if self.code.axes[node as usize] == 0 {
            self.stage.singles.try_push(column)?;
            Place::Single(self.stage.singles.len() as u32 - 1)
        } else {
            self.stream((column, self.code.size(node)), false)?
        };
        self.usage[node as usize].place = Some((self.stage.axes, place));
        Ok(place)
    }

    fn stream(&mut self, (column, size): (Column, usize), is_written: bool) -> Result<Place> {
        self.stage.streams.try_push(Stream { column, size, is_written, fold: None })?;
        Ok(Place::Stream(self.stage.streams.len() as u32 - 1))
    }
}
