//! A stage as a list of steps, in which all has been chosen: kernels, native loops and calls, and their places.

use super::kernels::{Kernel, Kernels};
use crate::batch::jit::{Loop, Loops};
use crate::batch::lower::code::{Instruction, Operation};
use crate::batch::lower::frame::{Address, Frame};
use crate::batch::lower::stages::{Accumulation, Location, OperandArray, Stage};
use crate::compile::flags::Flags;
use crate::error::Result;
use crate::grammar::operations::Binary;
use crate::system::memory::{self, TryPush};
use crate::system::sharing::OnceBox;
use alloc::vec::Vec;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

/// Over about so many rows, native loops save what it costs to generate them.
const HOT_ROWS: usize = 1 << 15;

/// Native loops give the bits that kernels give, so it does not show which layout has run.
pub struct Runnable {
    pub stage: Stage,
    /// A rough cost of one row, in additions of doubles.
    pub cost: usize,
    plain: Layout,
    pub fused: OnceBox<Option<Layout>>,
    /// Counted until it is hot.
    rows_seen: AtomicUsize,
}

pub struct Layout {
    pub frame: Frame,
    pub steps: Vec<Step>,
    loops: Option<Loops>,
}

pub enum Step {
    Loop(Loop),
    /// With its target. A subscript, a search or a call has no kernel.
    One(Option<Kernel>, Address, Instruction<Address>),
}

impl Runnable {
    pub fn new(stage: Stage, kernels: Kernels) -> Result<Self> {
        let cost = stage.instructions.iter().map(|(_, it)| cost(it) * it.span()).sum::<usize>();
        let cost = cost.div_ceil(size_of::<f64>()) + 1;
        let plain = Layout::new(&stage, Frame::of(&stage, &[], 0)?, kernels, None)?;
        Ok(Runnable { stage, cost, plain, fused: OnceBox::new(), rows_seen: AtomicUsize::new(0) })
    }

    /// The one for a call on so many rows.
    #[inline]
    pub fn layout(&self, kernels: Kernels, rows: usize) -> &Layout {
        let is_hot = || rows >= HOT_ROWS || self.rows_seen.fetch_add(rows, Relaxed) >= HOT_ROWS;
        let fused = match self.fused.get() {
            None if self.stage.axes == 0 || kernels.flags.has(Flags::INTERPRET) => &None,
            None if kernels.flags.has(Flags::NATIVE_NOW) || is_hot() => self.fuse(kernels),
            known => known.unwrap_or(&None),
        };
        fused.as_ref().unwrap_or(&self.plain)
    }

    #[cold]
    fn fuse(&self, kernels: Kernels) -> &Option<Layout> {
        let fused = self.fused.get_or_try_init(|| {
            let made = Loops::new(&self.stage, kernels.level, kernels.flags.has(Flags::EXACT));
            memory::boxed(made.and_then(|(loops, frame)| {
                Layout::new(&self.stage, frame, kernels, Some(loops)).ok()
            }))
        });
        fused.unwrap_or(&None)
    }
}

impl Layout {
    fn new(stage: &Stage, frame: Frame, kernels: Kernels, loops: Option<Loops>) -> Result<Self> {
        let (mut steps, mut index) = (memory::with_capacity(4)?, 0);
        let mut runs = loops.iter().flat_map(|loops| &loops.all).peekable();
        while let Some(&(target, ref instruction)) = stage.instructions.get(index) {
            if let Some((run, native)) = runs.next_if(|(run, _)| run.start == index) {
                steps.try_push(Step::Loop(*native))?;
                index = run.end;
                continue;
            }
            let &Instruction { operation, element, size, operands } = instruction;
            let has_kernel = !matches!(
                operation,
                Operation::Element(_) | Operation::Search(..) | Operation::Call(..)
            );
            let placed =
                Instruction { operation, element, size, operands: operands.map(|it| frame.at(it)) };
            steps.try_push(Step::One(
                has_kernel.then(|| kernels.of(instruction)),
                frame.at(target),
                placed,
            ))?;
            index += 1;
        }
        Ok(Layout { frame, steps, loops })
    }

    #[inline]
    pub fn fold(&self, array: &OperandArray) -> Option<Accumulation> {
        array.accumulation.filter(|_| self.loops.as_ref().is_some_and(|it| it.folds))
    }
}

fn cost(instruction: &Instruction<Location>) -> usize {
    match instruction.operation {
        Operation::Call(..) => 100,
        Operation::Search(..) => 20,
        Operation::Unary(_)
        | Operation::Binary(Binary::Pow | Binary::FloorDiv)
        | Operation::Element(_) => 12,
        Operation::Binary(Binary::Add | Binary::Sub | Binary::Mul) => 1,
        Operation::Binary(_) if instruction.element.is_real() => 3,
        _ => 1,
    }
}
