//! Typed code to native loops: the frame of a loop, and where its values are.
//!
//! A loop works on up to four vectors side by side, as the registers allow, so that the processor
//! need not wait on one chain of operations. `usage.rs` says how many, and `operations.rs` what each does.

use super::accumulators::AccumulatorRegisters;
use super::encoding::{Encoder, Operand};
use super::operations::{LOAD, Recipe, SHARED, SPARE, load, recipe};
use super::usage::Usage;
use crate::asm::x86_64::assembler::{Assembler, At};
use crate::asm::x86_64::convention::{RAX, RDI, RDX, RSI};
use crate::asm::x86_64::opcodes::*;
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::code::Instruction;
use crate::batch::lower::frame::{self, Frame};
use crate::batch::lower::stages::{Accumulation, Location, Stage};
use crate::batch::rewrite::passes::{GROUP, LANES};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

// The arguments: the table of streams, the frame, and the rows that are left. RAX counts those that are done.
const STREAMS: u8 = RDI;
const FRAME: u8 = RSI;
const LEFT: u8 = RDX;
/// The first streams that a loop uses keep their pointers here. From RBX on they must be saved.
static POINTERS: [u8; 10] = [1, 8, 9, 10, 3, 5, 12, 13, 14, 15];
const FIRST_SAVED: usize = 4;
/// The other streams take turns in R11.
const TURNS: u8 = 11;

/// The machine code, and where each run's loop starts in it. A vector has so many `bytes`.
pub fn generate(
    stage: &Stage,
    frame: &Frame,
    runs: &[Range<usize>],
    folds: &[AccumulatorRegisters],
    bytes: usize,
    exact: bool,
) -> Result<(Assembler, Vec<usize>)> {
    let recipe =
        |instruction: &Instruction<Location>| recipe(instruction, exact).expect("it is in a run");
    let mut constants = Vec::new();
    for (_, instruction) in runs.iter().flat_map(|run| &stage.instructions[run.clone()]) {
        let operands = instruction.operands().iter().filter_map(|location| match *location {
            Location::Constant(bits) => Some(bits),
            _ => None,
        });
        let mut all = operands.chain(recipe(instruction).constants(instruction.element));
        all.try_for_each(|bits| constants.try_push(bits))?;
    }
    for folded in folds {
        if let Accumulation::Sum(flip) = folded.accumulation {
            constants.try_push(flip)?;
        }
    }
    let (mut out, mut entries) = (Assembler::with_vectors(constants, bytes)?, Vec::new());
    for run in runs {
        entries.try_push(out.bytes.len())?;
        let run = &stage.instructions[run.clone()];
        let (arrays, usage) = (&arrays(run)?, &Usage::of(frame, run, folds)?);
        let (recipes, rows) =
            (&memory::collect(run.iter().map(|it| recipe(&it.1)))?, bytes / run[0].1.span());
        Generator { stage, frame, out: &mut out, run, recipes, arrays, usage, folds, bytes, rows }
            .function()?;
    }
    Ok((out, entries))
}

/// The first streams that the run reads or writes.
fn arrays(run: &[(Location, Instruction<Location>)]) -> Result<Vec<u32>> {
    let mut arrays = memory::with_capacity(POINTERS.len())?;
    for location in run.iter().flat_map(|(target, it)| it.operands().iter().chain([target])) {
        if let &Location::Array(array) = location
            && arrays.len() < POINTERS.len()
            && !arrays.contains(&array)
        {
            arrays.try_push(array)?;
        }
    }
    Ok(arrays)
}

/// Where the pointer to its first row is.
fn start_of(array: u32) -> At {
    At::memory(STREAMS, 8 * array as i32)
}

struct Generator<'a> {
    stage: &'a Stage,
    frame: &'a Frame,
    out: &'a mut Assembler,
    run: &'a [(Location, Instruction<Location>)],
    recipes: &'a [Recipe],
    arrays: &'a [u32],
    usage: &'a Usage,
    folds: &'a [AccumulatorRegisters],
    /// These two are of one vector.
    bytes: usize,
    rows: usize,
}

/// One of the vectors of a turn, and how many go side by side.
#[derive(Clone, Copy)]
struct Side {
    number: u8,
    of: u8,
}

impl Side {
    fn register(self, location: u8) -> u8 {
        location * self.of + self.number % self.of
    }
}

impl<'a> Generator<'a> {
    fn encoder(&mut self) -> Encoder<'_> {
        Encoder { out: self.out, bytes: self.bytes, is_wide: false }
    }

    fn function(&mut self) -> Result {
        self.out.enter(POINTERS.get(FIRST_SAVED..self.arrays.len()).unwrap_or_default(), 0)?;
        for (&pointer, &array) in POINTERS.iter().zip(self.arrays) {
            self.out.put(MOV, pointer, start_of(array));
        }
        self.out.put(XOR_32, RAX, At::Register(RAX));
        self.out.reserve(512)?;
        self.folds.iter().for_each(|folded| folded.start(&mut self.encoder()));
        let width = self.usage.width();
        if self.groups().next().is_some() {
            self.repeat(width, (LANES / self.rows) as u8)?;
        } else {
            self.repeat(width, width)?;
            if width > 1 {
                self.repeat(1, 1)?;
            }
        }
        self.out.reserve(512)?;
        self.folds.iter().for_each(|folded| self.store(folded, 0));
        self.out.extend(VZEROUPPER);
        self.out.leave();
        Ok(())
    }

    /// A loop that goes on for as long as so many `vectors` are left. It takes `width` at a time.
    fn repeat(&mut self, width: u8, vectors: u8) -> Result {
        let step = self.rows as i32 * i32::from(vectors);
        self.out.by_number(CMP_NUMBER, LEFT, step);
        let (done, top) = (self.out.jump(JB), self.out.bytes.len());
        (0..vectors).step_by(width.into()).try_for_each(|first| self.compute(first, width))?;
        self.out.reserve(1024)?;
        for (&pointer, &array) in POINTERS.iter().zip(self.arrays) {
            let size = self.stage.arrays[array as usize].size as i32;
            self.out.by_number(ADD_NUMBER, pointer, step * size);
        }
        self.out.by_number(ADD_NUMBER, RAX, step);
        self.out.by_number(SUB_NUMBER, LEFT, step);
        for folded in self.groups() {
            self.out.by_number(TEST_NUMBER, RAX, GROUP as i32 - 1);
            let within = self.out.jump(JNZ);
            self.store(folded, -1);
            folded.start(&mut self.encoder());
            self.out.land(within);
        }
        self.out.by_number(CMP_NUMBER, LEFT, step);
        let again = self.out.jump(JAE);
        self.out.aim(again, top);
        self.out.land(done);
        Ok(())
    }

    fn groups(&self) -> impl Iterator<Item = &'a AccumulatorRegisters> + use<'a> {
        self.folds.iter().filter(|it| it.accumulation == Accumulation::Groups)
    }

    /// Writes a fold's registers. Those of a group go in the part of the row in RAX, or so many further on.
    fn store(&mut self, folded: &AccumulatorRegisters, further: i32) {
        if folded.accumulation == Accumulation::Groups {
            self.out.put(LEA, TURNS, At::memory(RAX, further * GROUP as i32));
            self.out.by_number(SHR, TURNS, GROUP.ilog2() as i32);
            self.out.by_number(SHL, TURNS, PART.ilog2() as i32);
            self.out.put(ADD, TURNS, start_of(folded.array));
        } else {
            self.out.put(MOV, TURNS, start_of(folded.array));
        }
        folded.finish(&mut self.encoder(), TURNS);
    }

    /// The run, on the vectors of a turn from `first` on.
    fn compute(&mut self, first: u8, width: u8) -> Result {
        let sides = (first..first + width).map(|number| Side { number, of: width });
        for (array, location) in self.usage.kept(width) {
            for side in sides.clone() {
                self.out.reserve(64)?;
                let source = self.operand(Location::Array(array), side);
                self.encoder().put(LOAD, [side.register(location), 0], source);
            }
        }
        for (&(target, ref instruction), &recipe) in self.run.iter().zip(self.recipes) {
            self.out.reserve(512 * usize::from(width))?;
            let mut fixed =
                instruction.operands().iter().filter(|_| width > 1 && recipe.can_share());
            let shared = fixed.find(|it| matches!(it, Location::Constant(_) | Location::Scalar(_)));
            if let Some(&location) = shared {
                let source = self.operand(location, Side { number: 0, of: width });
                self.encoder().put(LOAD, [SHARED, 0], source);
            }
            for side in sides.clone() {
                let mut operands = [Operand::Vector(SHARED); 3];
                for (position, location) in instruction.operands().iter().enumerate() {
                    if Some(location) != shared {
                        operands[position] = self.source(*location, position, side);
                    }
                }
                let folded = self.folds.iter().find(|it| Location::Array(it.array) == target);
                let target = folded
                    .map_or_else(|| self.operand(target, side), |_| Operand::Vector(SPARE[0]));
                recipe.write(&mut self.encoder(), instruction, target, operands);
                folded.into_iter().for_each(|it| it.add(&mut self.encoder(), side.number));
            }
        }
        Ok(())
    }

    fn source(&mut self, location: Location, position: usize, side: Side) -> Operand {
        if let Some((_, kept)) =
            self.usage.kept(side.of).find(|it| Location::Array(it.0) == location)
        {
            return Operand::Vector(side.register(kept));
        }
        match self.operand(location, side) {
            // The next operand may need that pointer. A narrow value fills only part of the register.
            source @ Operand::Memory { base: TURNS, scale, .. } => {
                let bytes = self.rows * usize::from(scale);
                load(&mut self.encoder(), SPARE[position], source, bytes);
                Operand::Vector(SPARE[position])
            }
            source => source,
        }
    }

    fn operand(&mut self, location: Location, side: Side) -> Operand {
        let rows = self.rows * usize::from(side.number);
        let memory =
            |base, scale, offset: usize| Operand::Memory { base, scale, offset: offset as i32 };
        match self.frame.at(location) {
            frame::Address::Register(location) => Operand::Vector(side.register(location)),
            frame::Address::Slot(offset, size) => {
                memory(FRAME, size, offset + rows * usize::from(size))
            }
            frame::Address::Scalar(offset) => memory(FRAME, 0, offset),
            frame::Address::Constant(bits) => Operand::Pool(bits),
            frame::Address::Array(array) => {
                let size = self.stage.arrays[array as usize].size;
                if let Some(at) = self.arrays.iter().position(|&it| it == array) {
                    return memory(POINTERS[at], 0, rows * size);
                }
                self.out.put(MOV, TURNS, start_of(array));
                memory(TURNS, size as u8, rows * size)
            }
        }
    }
}
