//! Writes the function of one loop: its prologue, its control flow, and the addresses of its operands.
//!
//! The function has an unrolled main loop, and then a shorter loop for the vectors that are left.

use super::accumulators::{Accumulator, Accumulators};
use super::narrowing::{Packer, narrow_doubles};
use super::operations;
use super::pool::Pool;
use super::recipes::{Recipe, Step};
use super::registers::{MAX_UNROLL, RegisterPlan, SCRATCH};
use crate::asm::x86_64::assembler::{Assembler, At};
use crate::asm::x86_64::convention::{RAX, RDI, RDX, RSI};
use crate::asm::x86_64::opcodes::*;
use crate::asm::x86_64::vector::{VectorEncoder, VectorSize};
use crate::batch::accumulator::{GROUP, LANES};
use crate::batch::lower::accumulation::PART;
use crate::batch::lower::frame::{Address, Frame, VECTOR};
use crate::batch::lower::stages::{Accumulation, Location, Stage};
use crate::error::Result;
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

// The general-purpose registers. The first three hold the function's arguments.
const ARRAY_TABLE: u8 = RDI;
const FRAME: u8 = RSI;
const ROWS_LEFT: u8 = RDX;
const ROWS_DONE: u8 = RAX;
/// The general-purpose registers that point at the current row of the arrays that the loop reads or writes. They
/// are assigned to the arrays in the order of first use. The numbers stand for RCX, R8 to R10, RBX, RBP, and R12 to
/// R15.
static POINTERS: [u8; 10] = [1, 8, 9, 10, 3, 5, 12, 13, 14, 15];
/// From this index on, the `POINTERS` are registers that a callee must preserve.
const FIRST_PRESERVED: usize = 4;
/// R11, which addresses any array that has no register of its own because all the `POINTERS` are taken. The array's
/// address is loaded into R11 before each access.
const SCRATCH_POINTER: u8 = 11;

/// The vector register for a constant or a scalar that has no register of its own. The value is loaded here just
/// before the instruction that reads it, and all the unrolled copies of that instruction share the one load.
const SHARED_INVARIANT: u8 = SCRATCH[3];
/// An upper bound on the bytes of machine code for one `Step` (one typed instruction) on one vector, or for
/// resetting or storing one accumulator.
const STEP_BYTES: usize = 512;

/// Everything that is needed to write one loop's machine code: its instructions, and where their values are kept.
pub struct LoopPlan<'a> {
    pub stage: &'a Stage,
    pub frame: &'a Frame,
    pub steps: &'a [Step],
    pub registers: RegisterPlan,
    pub accumulators: &'a Accumulators,
    pub pool: &'a Pool,
}

impl LoopPlan<'_> {
    pub fn write(&self, out: &mut Assembler) -> Result {
        let size = self.accumulators.size;
        let rows_per_vector = size.bytes() / self.steps[0].span;
        Generator { plan: self, out, size, rows_per_vector, arrays: self.arrays_with_pointers()? }
            .function()
    }

    fn arrays_with_pointers(&self) -> Result<Vec<u32>> {
        let mut arrays = memory::with_capacity(POINTERS.len())?;
        let locations = self.steps.iter().flat_map(|step| step.operands().chain([step.target]));
        for location in locations.filter(|&it| self.accumulators.find(it).is_none()) {
            if let Location::Array(array) = location
                && arrays.len() < POINTERS.len()
                && !arrays.contains(&array)
            {
                arrays.try_push(array)?;
            }
        }
        Ok(arrays)
    }
}

/// The loop's first argument is a table of pointers, one to the first row of each array. This returns the memory
/// operand for the pointer to `array`.
fn table_entry(array: u32) -> At {
    At::memory(ARRAY_TABLE, 8 * array as i32)
}

struct Generator<'a> {
    plan: &'a LoopPlan<'a>,
    out: &'a mut Assembler,
    size: VectorSize,
    rows_per_vector: usize,
    /// The operand array that each of the `POINTERS` points into.
    arrays: Vec<u32>,
}

impl Generator<'_> {
    fn function(&mut self) -> Result {
        let LoopPlan { registers, accumulators, .. } = self.plan;
        self.prologue()?;
        if accumulators.has(Accumulation::Groups) {
            self.repeat((LANES / self.rows_per_vector) as u8)?;
        } else {
            self.repeat(registers.unroll)?;
            // Write a second, shorter loop for the rows that remain after the unrolled loop. A block's rows always
            // fill a multiple of 64 bytes, so each iteration can take one AVX-512 vector or two AVX2 vectors.
            let fewest_vectors = (VECTOR / self.size.bytes()) as u8;
            if registers.unroll > fewest_vectors {
                self.repeat(fewest_vectors)?;
            }
        }
        self.epilogue()
    }

    /// Writes the end of the function. That code stores the partial sums, and sets the return value in AL to whether a
    /// row has overflowed.
    fn epilogue(&mut self) -> Result {
        let LoopPlan { accumulators, pool, .. } = self.plan;
        for sum in accumulators.all.iter().filter(|it| it.kind != Accumulation::Any) {
            self.store_summary(sum, 0)?;
        }
        self.out.reserve(STEP_BYTES)?;
        self.out.put(XOR_32, RAX, At::Register(RAX));
        if let Some(flags) = accumulators.all.iter().find(|it| it.kind == Accumulation::Any) {
            flags.test(&mut self.encoder(flags.element_bytes()), pool);
            self.out.extend(SETNZ_AL);
        }
        self.out.extend(VZEROUPPER);
        self.out.leave();
        Ok(())
    }

    fn prologue(&mut self) -> Result {
        let LoopPlan { registers, accumulators, .. } = self.plan;
        self.out.enter(POINTERS.get(FIRST_PRESERVED..self.arrays.len()).unwrap_or_default(), 0)?;
        for (&pointer, &array) in POINTERS.iter().zip(&self.arrays) {
            self.out.put(MOV, pointer, table_entry(array));
        }
        self.out.put(XOR_32, ROWS_DONE, At::Register(ROWS_DONE));
        for &invariant in &registers.invariants {
            self.preload(invariant, 0)?;
        }
        for accumulator in &accumulators.all {
            self.out.reserve(STEP_BYTES)?;
            accumulator.reset(&mut self.encoder(accumulator.element_bytes()));
        }
        Ok(())
    }

    /// Writes a loop that takes this many vectors in each iteration, for as long as enough rows are left.
    fn repeat(&mut self, vectors: u8) -> Result {
        let rows = self.rows_per_vector as i32 * i32::from(vectors);
        let side_by_side = vectors.min(self.plan.registers.unroll);
        // An iteration's rows are subtracted from `ROWS_LEFT` before the iteration runs. A borrow from that
        // subtraction means that too few rows are left, and ends the loop.
        self.out.reserve(STEP_BYTES)?;
        self.out.with_immediate(SUB_IMMEDIATE, ROWS_LEFT, rows);
        let skip = self.out.jump(JB);
        let top = self.out.bytes.len();
        for first in (0..vectors).step_by(side_by_side.into()) {
            self.body(first..first + side_by_side)?;
        }
        self.advance(rows)?;
        self.out.reserve(STEP_BYTES)?;
        self.out.with_immediate(SUB_IMMEDIATE, ROWS_LEFT, rows);
        let again = self.out.jump(JAE);
        self.out.aim(again, top);
        self.out.land(skip);
        self.out.with_immediate(ADD_IMMEDIATE, ROWS_LEFT, rows);
        Ok(())
    }

    /// Writes the code that advances the pointers and the row counter by `rows` rows. A sum of doubles starts
    /// afresh after every `GROUP` rows. So at each multiple of `GROUP`, that code also stores the partial sums and
    /// resets their registers.
    fn advance(&mut self, rows: i32) -> Result {
        let LoopPlan { stage, accumulators, .. } = self.plan;
        self.out.reserve(STEP_BYTES)?;
        for (&pointer, &array) in POINTERS.iter().zip(&self.arrays) {
            let element_bytes = stage.arrays[array as usize].size as i32;
            self.out.with_immediate(ADD_IMMEDIATE, pointer, rows * element_bytes);
        }
        self.out.with_immediate(ADD_IMMEDIATE, ROWS_DONE, rows);
        if accumulators.has(Accumulation::Groups) {
            self.out.with_immediate(TEST_IMMEDIATE, ROWS_DONE, GROUP as i32 - 1);
            let within_group = self.out.jump(JNZ);
            for accumulator in accumulators.all.iter().filter(|it| it.kind == Accumulation::Groups)
            {
                self.store_summary(accumulator, -1)?;
                accumulator.reset(&mut self.encoder(accumulator.element_bytes()));
            }
            self.out.land(within_group);
        }
        Ok(())
    }

    /// Writes the code that stores an accumulator's registers in the scratch buffer of the array that it
    /// accumulates.
    ///
    /// A sum of doubles (`Accumulation::Groups`) is stored separately for each group of `GROUP` rows, in `PART`
    /// bytes per group. `group` says where to store it: 0 means the group that contains the next row, and -1 means
    /// the group before that.
    fn store_summary(&mut self, accumulator: &Accumulator, group: i32) -> Result {
        self.out.reserve(STEP_BYTES)?;
        if accumulator.kind == Accumulation::Groups {
            self.out.put(LEA, SCRATCH_POINTER, At::memory(ROWS_DONE, group * GROUP as i32));
            self.out.with_immediate(SHR, SCRATCH_POINTER, GROUP.ilog2() as i32);
            self.out.with_immediate(SHL, SCRATCH_POINTER, PART.ilog2() as i32);
            self.out.put(ADD, SCRATCH_POINTER, table_entry(accumulator.array));
        } else {
            self.out.put(MOV, SCRATCH_POINTER, table_entry(accumulator.array));
        }
        accumulator.store(&mut self.encoder(accumulator.element_bytes()), SCRATCH_POINTER);
        Ok(())
    }

    /// Writes the loop's instructions for several vectors of rows. `vectors` numbers them within an unrolled
    /// iteration. The copies are interleaved: the first instruction is written for all those vectors, then the
    /// second, and so on.
    fn body(&mut self, vectors: Range<u8>) -> Result {
        for &input in &self.plan.registers.cached_inputs {
            vectors.clone().try_for_each(|vector| self.preload(input, vector))?;
        }
        for step in self.plan.steps {
            self.out.reserve(STEP_BYTES * vectors.len())?;
            match step.recipe {
                Recipe::NarrowDouble | Recipe::NarrowInteger => self.narrow(step, vectors.clone()),
                _ => self.compute(step, vectors.clone()),
            }
        }
        Ok(())
    }

    fn compute(&mut self, step: &Step, vectors: Range<u8>) {
        let accumulator = self.plan.accumulators.find(step.target);
        let shared = if vectors.len() > 1 { self.load_shared_invariant(step) } else { None };
        for vector in vectors {
            let mut operands = [At::Register(SHARED_INVARIANT); 3];
            for (position, operand) in step.operands().enumerate() {
                if Some(operand) != shared {
                    operands[position] = self.source(operand, vector, SCRATCH[position]);
                }
            }
            let target = match self.plan.frame.at(step.target) {
                Address::Register(number) => self.plan.registers.temporary(number, vector),
                _ => SCRATCH[0],
            };
            let result =
                operations::write(&mut self.encoder(step.source_bytes), step, target, operands);
            if let Some(accumulator) = accumulator {
                accumulator.add(&mut self.encoder(accumulator.element_bytes()), result, vector);
            } else {
                let target = self.address(step.target, vector);
                self.encoder(step.source_bytes).store(target, result);
            }
        }
    }

    /// If the step reads a constant or a scalar that has no register, loads that operand into `SHARED_INVARIANT`
    /// and returns it. All the unrolled copies of the step then share one load.
    fn load_shared_invariant(&mut self, step: &Step) -> Option<Location> {
        let needs_all_scratch =
            matches!(step.recipe, Recipe::FloatPower(_) | Recipe::DoublePower(_));
        let has_register = |operand| self.plan.registers.holding(operand, 0).is_some();
        let mut operands = step.operands().filter(|_| !needs_all_scratch);
        let invariant = operands.find(|&it| it.is_loop_invariant() && !has_register(it))?;
        let source = self.address(invariant, 0);
        self.encoder(step.source_bytes).load(SHARED_INVARIANT, source);
        Some(invariant)
    }

    /// Writes a cast to a smaller type. The narrowed results of several vectors are packed into one vector, as many
    /// as fit, and are stored together.
    fn narrow(&mut self, step: &Step, vectors: Range<u8>) {
        let pool = self.plan.pool;
        let from_size = step.source_bytes;
        let to_size = step.element.size();
        let together = vectors.len().min(from_size / to_size);
        let mask = step.operands().nth(1).map(|mask| self.register_or_address(mask, 0));
        for first in vectors.step_by(together) {
            let sources = &mut [At::Register(0); MAX_UNROLL][..together];
            for (source, vector) in sources.iter_mut().zip(first..) {
                *source = self.register_or_address(step.first_operand(), vector);
            }
            let result = if matches!(step.recipe, Recipe::NarrowDouble) {
                narrow_doubles(&mut self.encoder(from_size), sources)
            } else {
                // The encoder's element size chooses between the 4-byte and the 8-byte form of an instruction. The
                // instructions that pack and permute always need the 4-byte form, whatever the source type is.
                Packer { out: self.encoder(4), pool, mask }.narrow(sources, from_size, to_size)
            };
            let target = self.address(step.target, first);
            let bytes = together * self.rows_per_vector * to_size;
            self.encoder(to_size).store_part(target, result, bytes);
        }
    }

    /// Writes the code that loads `operand` into the vector register that is reserved for it. The operand is a
    /// constant, a scalar, or an array that the loop reads more than once.
    fn preload(&mut self, operand: Location, vector: u8) -> Result {
        self.out.reserve(STEP_BYTES)?;
        let register = self.plan.registers.holding(operand, vector).expect("it has a register");
        let source = self.address(operand, vector);
        if let Location::Scalar(_) = operand {
            // The loop's caller has just written the scalar's vector with several smaller stores. A load of the
            // whole vector would stall until those stores had retired, so broadcast its first eight bytes instead.
            self.encoder(8).put(PBROADCASTQ, [register, 0], source, None);
        } else {
            self.encoder(1).load(register, source);
        }
        Ok(())
    }

    /// Returns the register or the address from which an instruction can read an operand. An operand that is
    /// addressed through `SCRATCH_POINTER` is loaded into the register `scratch` first, because the next operand's
    /// address may overwrite that pointer.
    fn source(&mut self, operand: Location, vector: u8, scratch: u8) -> At {
        let source = self.register_or_address(operand, vector);
        let At::Memory { base: SCRATCH_POINTER, scale, .. } = source else { return source };
        let bytes = self.rows_per_vector * usize::from(scale);
        self.encoder(1).load_part(scratch, source, bytes);
        At::Register(scratch)
    }

    fn register_or_address(&mut self, operand: Location, vector: u8) -> At {
        match self.plan.registers.holding(operand, vector) {
            Some(register) => At::Register(register),
            None => self.address(operand, vector),
        }
    }

    /// Returns the register or the memory address that holds the value at `location`. `vector` says which vector of
    /// an unrolled iteration is meant. For an array that has no pointer register, this also writes an instruction
    /// that loads the array's address into `SCRATCH_POINTER`.
    fn address(&mut self, location: Location, vector: u8) -> At {
        let row = self.rows_per_vector * usize::from(vector);
        let indexed = |base, start: usize, element_bytes: u8| {
            let offset = (start + row * usize::from(element_bytes)) as i32;
            At::Memory { base, scale: element_bytes, offset }
        };
        match self.plan.frame.at(location) {
            Address::Register(number) => {
                At::Register(self.plan.registers.temporary(number, vector))
            }
            Address::Slot(offset, element_bytes) => indexed(FRAME, offset, element_bytes),
            Address::Scalar(offset) => At::memory(FRAME, offset as i32),
            Address::Constant(bits) => self.plan.pool.constant(bits),
            Address::Array(array) => {
                let element_bytes = self.plan.stage.arrays[array as usize].size;
                if let Some(position) = self.arrays.iter().position(|&it| it == array) {
                    return At::memory(POINTERS[position], (row * element_bytes) as i32);
                }
                self.out.put(MOV, SCRATCH_POINTER, table_entry(array));
                indexed(SCRATCH_POINTER, 0, element_bytes as u8)
            }
        }
    }

    fn encoder(&mut self, element_bytes: usize) -> VectorEncoder<'_> {
        VectorEncoder::new(self.out, self.size, element_bytes)
    }
}
