//! Splits typed code into *stages*, by grouping the instructions whose values vary along the same axes of the
//! batch. For example, if `x` is an array and `a` is a scalar, `x * sin(a)` has one stage for `sin(a)` and another
//! for the product.
//!
//! A value that is the same in many rows is thus computed once, and passed to later stages as a *hoisted
//! temporary*. Instructions that contribute to no [`Root`] are dropped.

use super::builder::{Builder, Node};
use super::code::{Instruction, Operation, Reading, RowFlag};
use crate::batch::types::Type;
use crate::compile::code::Register;
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;

/// Identifies the data in one of the arrays or scalars that a stage reads or writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contents {
    Input(u32),
    /// The result of a reduction, which the stage receives as the input with this index. The `Reading` selects
    /// either that result converted to some type, or a mask that tells whether it fits some type.
    Reading(u32, Reading),
    /// A temporary that an earlier stage writes.
    Hoisted(u32),
    Output(u32),
    /// The values that a reduction combines, such as the `x * y` of each row in `sum(x * y)`. The fields are the
    /// number of the reduction, the element type of those values, and how a native loop may add them up in
    /// registers.
    Reduction(u32, Type, Option<Accumulation>),
    /// The mask of the rows that the reduction with this number skips.
    NullMask(u32),
    Flag(RowFlag),
}

/// An operand or the target of an instruction in a stage.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Location {
    /// A temporary, identified by the index of the instruction that writes it.
    Register(Register),
    /// An index into the stage's `arrays`.
    Array(u32),
    /// An index into the stage's `scalars`.
    Scalar(u32),
    Constant(u64),
}

/// A value that must be computed, such as an output. Dead-code elimination keeps only the instructions that some
/// root depends on.
pub struct Root {
    pub node: Node,
    /// The array that the value is written to, and the size of its elements. This is `None` for an impure call,
    /// which is made only for its side effects.
    pub to: Option<(Contents, usize)>,
}

/// How a native loop may combine the rows of an operand array in registers, instead of storing each row. See
/// `accumulation.rs`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accumulation {
    /// Combines the overflow flags of all rows by bitwise OR. The loop returns whether any flag is set.
    Any,
    /// A sum of doubles that starts afresh after every `GROUP` rows. For each such group of rows, the loop stores
    /// `LANES` partial sums, one for each lane of its accumulator.
    Groups,
    /// A sum of 32-bit integers that are so small that the sum cannot overflow, such as the zeros and ones of a
    /// count. The loop stores one partial sum for each lane.
    Count,
    /// A sum of 64-bit integers. The loop stores two sets of partial sums: the wrapping sums of the terms, and the
    /// sums of their top 16 bits. The exact sum can be recovered from the two sets.
    Sum { is_signed: bool },
}

/// An array that a stage reads or writes row by row.
#[derive(Clone, Copy, Debug)]
pub struct OperandArray {
    pub contents: Contents,
    /// The bytes of one element.
    pub size: usize,
    pub is_written: bool,
    pub accumulation: Option<Accumulation>,
}

#[derive(Default)]
pub struct Stage {
    /// One bit for each axis along which the stage's values vary.
    pub axes: u64,
    /// The instructions in order, each paired with the location that it writes.
    pub instructions: Vec<(Location, Instruction<Location>)>,
    /// The arguments of all calls.
    pub arguments: Vec<Location>,
    pub arrays: Vec<OperandArray>,
    /// The values that the stage reads and that are the same in every row.
    pub scalars: Vec<Contents>,
    /// Whether the stage belongs to a plan that was prepared for real-time use, so that running it must not
    /// allocate. The stage's scratch memory should then be small, and must not be on the heap.
    pub is_real_time: bool,
    /// Whether the stage calls a callback that takes many rows at once.
    pub has_block_callback: bool,
}

pub struct Stages {
    /// The stages in the order in which they run. The last one varies along every axis of the batch, and writes the
    /// outputs and the row flags.
    pub all: Vec<Stage>,
    /// For each temporary that one stage computes and a later stage reads: its size in bytes per row, and a bit set
    /// of the axes along which it varies.
    pub hoisted: Vec<(usize, u64)>,
}

impl Stage {
    /// The operands of an instruction, and its arguments if it is a call.
    pub fn reads<'a>(
        &'a self,
        instruction: &'a Instruction<Location>,
    ) -> impl Iterator<Item = Location> {
        reads(instruction, &self.arguments)
    }

    /// The index of the operand array with these contents.
    pub fn array(&self, contents: Contents) -> Option<usize> {
        self.arrays.iter().position(|array| array.contents == contents)
    }

    /// For each instruction, the size in bytes per row of its widest operand or result. See [`Instruction::span`].
    pub fn spans(&self) -> impl Iterator<Item = usize> {
        self.instructions.iter().map(|(_, instruction)| instruction.span())
    }
}

impl Stages {
    /// Returns the size in bytes of the widest elements that any instruction computes on. It ignores casts and
    /// copies, and also the stage that computes only scalars.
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

/// The contents of an array that is written, and the size of its elements.
type Destination = (Contents, usize);

/// What the scheduler knows about a node.
#[derive(Clone, Copy, Default)]
struct Usage {
    is_needed: bool,
    is_read_in_own_stage: bool,
    /// If a later stage reads this node, the number of the temporary that carries the value to that stage.
    hoisted: Option<u32>,
    /// A cache of where the node's value is stored in the stage that used it most recently. The `u64` is that
    /// stage's set of axes, which identifies the stage.
    location: Option<(u64, Location)>,
}

/// Builds the stages that compute the values in `roots`. `all_axes` has one bit set for each axis of the batch.
pub fn schedule(code: &Builder, roots: &[Root], all_axes: u64) -> Result<Stages> {
    let mut scheduler = Scheduler {
        code,
        usage: memory::filled(Usage::default(), code.instructions.len())?,
        stage: Stage::default(),
        finished: Stages { all: Vec::new(), hoisted: Vec::new() },
    };
    let order = scheduler.order(roots, all_axes)?;
    let (earlier, last) =
        order.split_at(order.partition_point(|&it| scheduler.axes(it) != all_axes));
    let have_same_axes = |&x: &Node, &y: &Node| code.axes[x as usize] == code.axes[y as usize];
    for nodes in earlier.chunk_by(have_same_axes) {
        scheduler.hoisted_stage(nodes)?;
    }
    scheduler.last_stage(last, roots, all_axes)?;
    Ok(scheduler.finished)
}

struct Scheduler<'a> {
    code: &'a Builder,
    /// One entry for each node.
    usage: Vec<Usage>,
    /// The stage that is being written.
    stage: Stage,
    finished: Stages,
}

impl Scheduler<'_> {
    fn axes(&self, node: Node) -> u64 {
        self.code.axes[node as usize]
    }

    /// Whether the node is neither an input nor a constant.
    fn is_computed(&self, node: Node) -> bool {
        !self.code.instructions[node as usize].operands().is_empty()
    }

    /// Finds the instructions that the roots depend on, and returns them in the order in which they will run. Those
    /// that vary along the same axes are adjacent and form one stage. Stages with fewer axes come first.
    fn order(&mut self, roots: &[Root], all_axes: u64) -> Result<Vec<Node>> {
        let code = self.code;
        roots.iter().try_for_each(|root| self.require(root.node, all_axes))?;
        let mut order = Vec::new();
        for node in (0..code.instructions.len() as Node).rev() {
            if self.usage[node as usize].is_needed && self.is_computed(node) {
                let axes = self.axes(node);
                order.try_push(node)?;
                for operand in reads(&code.instructions[node as usize], &code.arguments) {
                    self.require(operand, axes)?;
                    self.usage[operand as usize].is_read_in_own_stage |= self.axes(operand) == axes;
                }
            }
        }
        order.sort_unstable_by_key(|&node| (self.axes(node).count_ones(), self.axes(node), node));
        Ok(order)
    }

    /// Marks `node` as needed by the stage that varies along `axes`. If the node is computed in an earlier stage,
    /// this also reserves a temporary that carries its value from that stage to later ones.
    fn require(&mut self, node: Node, axes: u64) -> Result {
        let own_axes = self.axes(node);
        let is_hoisted = own_axes != axes && self.is_computed(node);
        let usage = &mut self.usage[node as usize];
        usage.is_needed = true;
        if is_hoisted && usage.hoisted.is_none() {
            usage.hoisted = Some(self.finished.hoisted.len() as u32);
            self.finished.hoisted.try_push((self.code.size(node), own_axes))?;
        }
        Ok(())
    }

    fn hoisted_stage(&mut self, nodes: &[Node]) -> Result {
        self.stage.axes = self.axes(nodes[0]);
        for &node in nodes {
            let hoisted = self.usage[node as usize].hoisted;
            let write = hoisted.map(|it| (node, (Contents::Hoisted(it), self.code.size(node))));
            self.compute(node, write.as_slice())?;
        }
        self.finish_stage()
    }

    fn last_stage(&mut self, nodes: &[Node], roots: &[Root], all_axes: u64) -> Result {
        self.stage.axes = all_axes;
        let mut writes = memory::collect(roots.iter().filter_map(|it| Some((it.node, it.to?))))?;
        writes.sort_unstable_by_key(|&(node, _)| node);
        let first_write_from = |node: Node| writes.partition_point(|&(written, _)| written < node);
        for &node in nodes {
            self.compute(node, &writes[first_write_from(node)..first_write_from(node + 1)])?;
        }
        // A value that must be written out may be an input, a constant or the result of an earlier stage. The loop
        // above has not written those, because this stage does not compute them. Copy them to their destinations.
        for &(node, destination) in &writes {
            if !self.is_computed(node) || self.axes(node) != all_axes {
                self.copy(node, destination)?;
            }
        }
        self.finish_stage()
    }

    fn finish_stage(&mut self) -> Result {
        Ok(self.finished.all.try_push(core::mem::take(&mut self.stage))?)
    }

    /// Adds the node's instruction to the stage, and writes its value to the destinations in `writes`.
    fn compute(&mut self, node: Node, writes: &[(Node, Destination)]) -> Result {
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
        if let &[(_, destination)] = writes
            && !self.usage[node as usize].is_read_in_own_stage
        {
            let target = self.add_array(destination, true)?;
            return Ok(self.stage.instructions.try_push((target, instruction))?);
        }
        let target = Location::Register(self.stage.instructions.len() as Register);
        self.usage[node as usize].location = Some((self.stage.axes, target));
        self.stage.instructions.try_push((target, instruction))?;
        writes.iter().try_for_each(|&(_, destination)| self.copy(node, destination))
    }

    fn copy(&mut self, node: Node, destination: Destination) -> Result {
        let operands = [self.location(node)?; 3];
        let target = self.add_array(destination, true)?;
        let size = destination.1 as u8;
        let copy =
            Instruction { operation: Operation::Copy, element: Type::Uint64, size, operands };
        Ok(self.stage.instructions.try_push((target, copy))?)
    }

    /// Returns the location from which the current stage can read the value of `node`. If that value is an input or
    /// comes from an earlier stage, its first use adds it to the current stage's `scalars` or `arrays`.
    fn location(&mut self, node: Node) -> Result<Location> {
        let usage = self.usage[node as usize];
        let contents = match (self.code.instructions[node as usize].operation, usage.location) {
            (Operation::Constant(bits), _) => return Ok(Location::Constant(bits)),
            (_, Some((axes, location))) if axes == self.stage.axes => return Ok(location),
            (Operation::Input(index), _) => Contents::Input(index),
            (Operation::Reading(index, reading), _) => Contents::Reading(index, reading),
            _ => Contents::Hoisted(usage.hoisted.expect("an earlier stage computes the node")),
        };
        let location = if self.axes(node) == 0 {
            self.stage.scalars.try_push(contents)?;
            Location::Scalar(self.stage.scalars.len() as u32 - 1)
        } else {
            self.add_array((contents, self.code.size(node)), false)?
        };
        self.usage[node as usize].location = Some((self.stage.axes, location));
        Ok(location)
    }

    fn add_array(
        &mut self,
        (contents, size): (Contents, usize),
        is_written: bool,
    ) -> Result<Location> {
        self.stage.arrays.try_push(OperandArray {
            contents,
            size,
            is_written,
            accumulation: None,
        })?;
        Ok(Location::Array(self.stage.arrays.len() as u32 - 1))
    }
}
