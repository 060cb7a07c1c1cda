//! Runs code that is proved whole, a block at a time.

use super::bounds::{Bounds, Proof, fixed_value};
use super::doubles;
use super::keys::Run;
use super::lanes::{Block, Lane};
use crate::backend::batch::columns::Part;
use crate::backend::batch::element::Type;
use crate::backend::batch::kernels::{LANES, Source};
use crate::backend::batch::layout::Layout;
use crate::compile::allocate::Home;
use crate::compile::code::{Code, Conditionals, Op, Operand};
use crate::error::Result;
use crate::grammar::operations::Binary;
use crate::system::memory;
use alloc::vec::Vec;
use core::mem;
use fearless_simd::Simd;

pub struct Job<'a> {
    part: &'a Part<'a>,
    steps: Vec<Step>,
    /// The registers have the first blocks of integers, and these constants and inputs the rest.
    integers: Vec<Operand>,
    registers: usize,
    /// The constants and inputs that are compared as doubles.
    doubles: Vec<Operand>,
}

/// What is done for each block of rows. The first number is the block that it fills, or stores.
#[derive(Clone, Copy)]
enum Step {
    Load(usize, usize, Bounds),
    LoadDoubles(usize, usize),
    Compute(usize, Op, [usize; 3]),
    ShiftByRows(usize, Binary, [usize; 3]),
    CompareDoubles(usize, Binary, [usize; 3]),
    CompareKeys(usize, Run),
    Store(usize),
}

impl<'a> Job<'a> {
    pub fn new(code: &Code, layout: &Layout, proof: Proof, part: &'a Part) -> Result<Self> {
        // With this room, no `push` allocates.
        let most = 4 * code.instructions.len();
        let mut job = Job {
            part,
            steps: memory::with_capacity(most)?,
            integers: memory::with_capacity(most)?,
            registers: layout.register_slots,
            doubles: memory::with_capacity(most)?,
        };
        let home = |register: u32| match layout.homes[register as usize] {
            Home::Slot(slot) => slot as usize,
            Home::Fast(_) => unreachable!("only a native loop has fast places"),
        };
        for instruction in &code.instructions {
            let (op, mut operands, mut count) = (instruction.op, [0; 3], 0);
            let is_on_doubles = proof.is_on_doubles(op, part);
            if let Some(run) = is_on_doubles.then(|| Run::of(op, part)).flatten() {
                job.steps.push(Step::CompareKeys(home(instruction.result), run));
                continue;
            }
            code.reads(instruction, Conditionals::Select, |x| {
                operands[count] = match x {
                    Operand::Register(register) => home(register),
                    _ => job.block_of(x, proof.of_leaf(x, part).filter(|_| !is_on_doubles)),
                };
                count += 1;
            });
            job.steps.push(match op {
                Op::Return(_) => Step::Store(operands[0]),
                _ if !op.defines() => continue,
                Op::Binary(operation, ..) if is_on_doubles => {
                    Step::CompareDoubles(home(instruction.result), operation, operands)
                }
                Op::Binary(operation @ (Binary::Shl | Binary::Shr), _, count)
                    if fixed_value(count, part).is_none() =>
                {
                    Step::ShiftByRows(home(instruction.result), operation, operands)
                }
                // That is how the compiler writes "and", but few processors multiply bytes.
                Op::Binary(Binary::Mul, x, y)
                    if code.is_truth(Operand::Register(instruction.result)) =>
                {
                    Step::Compute(
                        home(instruction.result),
                        Op::Binary(Binary::BitAnd, x, y),
                        operands,
                    )
                }
                _ => Step::Compute(home(instruction.result), op, operands),
            });
        }
        Ok(job)
    }

    /// A column is loaded before its first use: as integers if it has bounds, or else as doubles.
    fn block_of(&mut self, x: Operand, bounds: Option<Bounds>) -> usize {
        let (first, known) = match bounds {
            Some(_) => (self.registers, &mut self.integers),
            None => (0, &mut self.doubles),
        };
        if let Some(at) = known.iter().position(|&it| it == x) {
            return first + at;
        }
        let block = first + known.len();
        known.push(x);
        if let (Operand::Input(index), None) = (x, fixed_value(x, self.part)) {
            self.steps.push(match bounds {
                Some(bounds) => Step::Load(block, index as usize, bounds),
                None => Step::LoadDoubles(block, index as usize),
            });
        }
        block
    }

    /// A native loop compares doubles sooner, but must widen each integer and narrow a truth value.
    pub fn beats_a_native_loop(&self) -> bool {
        let gain = |step: &Step| match step {
            Step::Load(..) | Step::CompareKeys(..) => 2,
            Step::CompareDoubles(..) => -1,
            Step::Store(_) => (self.part.outputs()[0].kind == Type::Bool).into(),
            _ => 0,
        };
        self.steps.iter().map(gain).sum::<i32>() >= 0
    }

    /// Tells how many rows it has computed. It stops at a block that is beyond the proof's bounds.
    #[inline(always)]
    pub fn run<T: Lane, const ROWS: usize>(&self, simd: impl Simd) -> Result<usize> {
        let (part, zeros) = (self.part, (0..=self.registers).map(|_| Block([T::of(0); ROWS])));
        let start = |&x: &Operand| fixed_value(x, part).unwrap_or(0.0);
        let leaves = self.integers.iter().map(|x| Block([T::of(start(x) as i64); ROWS]));
        let mut storage = memory::collect(zeros.chain(leaves))?;
        // A step fills the spare block, which then changes places with its target.
        let (mut spare, blocks) = storage.split_first_mut().expect("there is one to spare");
        let mut blocks = memory::collect(blocks.iter_mut())?;
        let mut storage = memory::collect(self.doubles.iter().map(|x| Block([start(x); ROWS])))?;
        let own = memory::collect(storage.iter_mut().map(|it| &raw mut it.0))?;
        let mut sources = memory::collect(own.iter().map(|it| Source::repeated(it.cast())))?;
        let bits = &mut [0; ROWS][..ROWS / LANES];

        for done in (0..part.rows.len() / ROWS).map(|number| number * ROWS) {
            let first = part.rows.start + done;
            for step in &self.steps {
                match *step {
                    Step::Load(target, index, bounds) => {
                        let column = part.inputs()[index].strided.skip(first);
                        // SAFETY: an input with bounds holds integers with no gaps, and has these rows.
                        if !unsafe { blocks[target].load(column, bounds) } {
                            return Ok(done);
                        }
                    }
                    // SAFETY: the rows are the part's, and nothing else refers to the block now.
                    Step::LoadDoubles(target, index) => unsafe {
                        sources[target] = doubles::load(simd, part, index, first, own[target]);
                    },
                    Step::Compute(target, op, operands) => {
                        spare.compute(op, operands.map(|it| &*blocks[it]));
                        mem::swap(&mut spare, &mut blocks[target]);
                    }
                    Step::ShiftByRows(target, operation, [x, y, _]) => {
                        if !spare.shift(operation, blocks[x], blocks[y]) {
                            return Ok(done);
                        }
                        mem::swap(&mut spare, &mut blocks[target]);
                    }
                    Step::CompareDoubles(target, operation, [x, y, _]) => {
                        // SAFETY: every source holds a block's rows.
                        unsafe {
                            doubles::compare(simd, operation, [sources[x], sources[y]], bits)
                        };
                        blocks[target].spread(bits);
                    }
                    // SAFETY: the input holds 32-bit numbers with no gaps, and has these rows.
                    Step::CompareKeys(target, run) => unsafe {
                        blocks[target].compare(part.inputs()[run.input].strided.skip(first), run);
                    },
                    // SAFETY: the output has these rows.
                    Step::Store(result) => unsafe {
                        blocks[result].store(part.outputs()[0].skip(first));
                    },
                }
            }
        }
        Ok(part.rows.len() / ROWS * ROWS)
    }
}
