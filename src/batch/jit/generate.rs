//! Typed code to native loops: the frame of a loop, and where its values are.
//!
//! A loop works on up to four vectors side by side, as the registers allow, so that the processor
//! need not wait on one chain of operations. `usage.rs` says how many, and `operations.rs` what each does.

use super::encoding::{Encoder, Operand};
use super::folds::Folded;
use super::operations::{LOAD, Recipe, SHARED, SPARE, load, recipe};
use super::usage::Usage;
use crate::asm::x86_64::assembler::{Assembler, At};
use crate::asm::x86_64::convention::{RAX, RDI, RDX, RSI};
use crate::asm::x86_64::opcodes::*;
use crate::batch::lower::code::Instruction;
use crate::batch::lower::folds::PART;
use crate::batch::lower::frame::{self, Frame};
use crate::batch::lower::stages::{Fold, Place, Stage};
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
    folds: &[Folded],
    bytes: usize,
    exact: bool,
) -> Result<(Assembler, Vec<usize>)> {
    let recipe =
        |instruction: &Instruction<Place>| recipe(instruction, exact).expect("it is in a run");
    let mut constants = Vec::new();
    for (_, instruction) in runs.iter().flat_map(|run| &stage.instructions[run.clone()]) {
        let operands = instruction.operands().iter().filter_map(|place| match *place {
            Place::Constant(bits) => Some(bits),
            _ => None,
        });
        let mut all = operands.chain(recipe(instruction).constants(instruction.lane));
        all.try_for_each(|bits| constants.try_push(bits))?;
    }
    for folded in folds {
        if let Fold::Sum(flip) = folded.fold {
            constants.try_push(flip)?;
        }
    }
    let (mut out, mut entries) = (Assembler::with_vectors(constants, bytes)?, Vec::new());
    for run in runs {
        entries.try_push(out.bytes.len())?;
        let run = &stage.instructions[run.clone()];
        let (streams, usage) = (&streams(run)?, &Usage::of(frame, run, folds)?);
        let (recipes, rows) =
            (&memory::collect(run.iter().map(|it| recipe(&it.1)))?, bytes / run[0].1.span());
        Generator { stage, frame, out: &mut out, run, recipes, streams, usage, folds, bytes, rows }
            .function()?;
    }
    Ok((out, entries))
}

/// The first streams that the run reads or writes.
fn streams(run: &[(Place, Instruction<Place>)]) -> Result<Vec<u32>> {
    let mut streams = memory::with_capacity(POINTERS.len())?;
    for place in run.iter().flat_map(|(target, it)| it.operands().iter().chain([target])) {
        if let &Place::Stream(stream) = place
            && streams.len() < POINTERS.len()
            && !streams.contains(&stream)
        {
            streams.push(stream);
        }
    }
    Ok(streams)
}

/// Where the pointer to its first row is.
fn start_of(stream: u32) -> At {
    At::memory(STREAMS, 8 * stream as i32)
}

struct Generator<'a> {
    stage: &'a Stage,
    frame: &'a Frame,
    out: &'a mut Assembler,
    run: &'a [(Place, Instruction<Place>)],
    recipes: &'a [Recipe],
    streams: &'a [u32],
    usage: &'a Usage,
    folds: &'a [Folded],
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
    fn register(self, place: u8) -> u8 {
        place * self.of + self.number % self.of
    }
}

impl<'a> Generator<'a> {
    fn encoder(&mut self) -> Encoder<'_> {
        Encoder { out: self.out, bytes: self.bytes, is_wide: false }
    }

    fn function(&mut self) -> Result {
        self.out.enter(POINTERS.get(FIRST_SAVED..self.streams.len()).unwrap_or_default(), 0)?;
        for (&pointer, &stream) in POINTERS.iter().zip(self.streams) {
            self.out.put(MOV, pointer, start_of(stream));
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
        for (&pointer, &stream) in POINTERS.iter().zip(self.streams) {
            let size = self.stage.streams[stream as usize].size as i32;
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

    fn groups(&self) -> impl Iterator<Item = &'a Folded> + use<'a> {
        self.folds.iter().filter(|it| it.fold == Fold::Groups)
    }

    /// Writes a fold's registers. Those of a group go in the part of the row in RAX, or so many further on.
    fn store(&mut self, folded: &Folded, further: i32) {
        if folded.fold == Fold::Groups {
            self.out.put(LEA, TURNS, At::memory(RAX, further * GROUP as i32));
            self.out.by_number(SHR, TURNS, GROUP.ilog2() as i32);
            self.out.by_number(SHL, TURNS, PART.ilog2() as i32);
            self.out.put(ADD, TURNS, start_of(folded.stream));
        } else {
            self.out.put(MOV, TURNS, start_of(folded.stream));
        }
        folded.finish(&mut self.encoder(), TURNS);
    }

    /// The run, on the vectors of a turn from `first` on.
    fn compute(&mut self, first: u8, width: u8) -> Result {
        let sides = (first..first + width).map(|number| Side { number, of: width });
        for (stream, place) in self.usage.kept(width) {
            for side in sides.clone() {
                self.out.reserve(64)?;
                let source = self.operand(Place::Stream(stream), side);
                self.encoder().put(LOAD, [side.register(place), 0], source);
            }
        }
        for (&(target, ref instruction), &recipe) in self.run.iter().zip(self.recipes) {
            self.out.reserve(512 * usize::from(width))?;
            let mut fixed =
                instruction.operands().iter().filter(|_| width > 1 && recipe.can_share());
            let shared = fixed.find(|it| matches!(it, Place::Constant(_) | Place::Single(_)));
            if let Some(&place) = shared {
                let source = self.operand(place, Side { number: 0, of: width });
                self.encoder().put(LOAD, [SHARED, 0], source);
            }
            for side in sides.clone() {
                let mut operands = [Operand::Vector(SHARED); 3];
                for (position, place) in instruction.operands().iter().enumerate() {
                    if Some(place) != shared {
                        operands[position] = self.source(*place, position, side);
                    }
                }
                let folded = self.folds.iter().find(|it| Place::Stream(it.stream) == target);
                let target = folded
                    .map_or_else(|| self.operand(target, side), |_| Operand::Vector(SPARE[0]));
                recipe.write(&mut self.encoder(), instruction, target, operands);
                folded.into_iter().for_each(|it| it.add(&mut self.encoder(), side.number));
            }
        }
        Ok(())
    }

    fn source(&mut self, place: Place, position: usize, side: Side) -> Operand {
        if let Some((_, kept)) = self.usage.kept(side.of).find(|it| Place::Stream(it.0) == place) {
            return Operand::Vector(side.register(kept));
        }
        match self.operand(place, side) {
            // The next operand may need that pointer. A narrow value fills only part of the register.
            source @ Operand::Memory { base: TURNS, scale, .. } => {
                let bytes = self.rows * usize::from(scale);
                load(&mut self.encoder(), SPARE[position], source, bytes);
                Operand::Vector(SPARE[position])
            }
            source => source,
        }
    }

    fn operand(&mut self, place: Place, side: Side) -> Operand {
        let rows = self.rows * usize::from(side.number);
        let memory =
            |base, scale, offset: usize| Operand::Memory { base, scale, offset: offset as i32 };
        match self.frame.at(place) {
            frame::At::Fast(place) => Operand::Vector(side.register(place)),
            frame::At::Slot(offset, size) => memory(FRAME, size, offset + rows * usize::from(size)),
            frame::At::Single(offset) => memory(FRAME, 0, offset),
            frame::At::Constant(bits) => Operand::Pool(bits),
            frame::At::Stream(stream) => {
                let size = self.stage.streams[stream as usize].size;
                if let Some(at) = self.streams.iter().position(|&it| it == stream) {
                    return memory(POINTERS[at], 0, rows * size);
                }
                self.out.put(MOV, TURNS, start_of(stream));
                memory(TURNS, size as u8, rows * size)
            }
        }
    }
}
