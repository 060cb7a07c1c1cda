//! Runs register code over blocks of rows. Each register is a block of scratch memory, unless it
//! lives and dies inside a native loop.

use super::columns::Part;
use super::convert;
use super::element::Type;
use super::kernels::{Kernel, LANES, Source};
use super::layout::{BLOCK_ROWS, Layout};
use crate::backend::flags::Flags;
use crate::compile::allocate::Home;
use crate::compile::code::{Arguments, Code, Op, Operand};
use crate::error::Result;
use crate::eval::primitives;
use crate::system::{memory, vectors};
use alloc::vec::Vec;
use core::ptr;
use fearless_simd::{Level, Simd, dispatch};

/// Columns are converted one after another, so there short blocks keep them all coming from memory.
const CONVERTED_ROWS: usize = BLOCK_ROWS / 2;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Vector([f64; LANES]);

pub fn run(code: &Code, layout: &Layout, flags: Flags, part: Part) -> Result {
    // Native loops have the length of a slot built in.
    let rows = if layout.loops.is_some() { BLOCK_ROWS } else { part.rows.len() };
    let slot_len = layout.most_rows().min(rows.next_multiple_of(LANES));
    let mut scratch = memory::filled(Vector([0.0; LANES]), layout.slots * slot_len / LANES)?;
    let mut block = Block {
        code,
        layout,
        part: &part,
        flags,
        scratch: scratch.as_mut_ptr().cast(),
        slot_len,
        streams: memory::filled(ptr::null_mut(), code.width + 1 + code.assigned)?,
        arguments: Vec::new(),
        first: part.rows.start,
        rows: 0,
    };
    block
        .arguments
        .try_reserve(code.most_arguments() as usize)
        .map_err(memory::OutOfMemory::from)?;
    block.spread_repeated_inputs();
    dispatch!(level(flags), simd => block.run_all(simd));
    Ok(())
}

pub fn level(flags: Flags) -> Level {
    match vectors::best() {
        _ if flags.has(Flags::NO_AVX2) => Level::baseline(),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        best if flags.has(Flags::NO_AVX512) => best.as_avx2().map_or(best, Level::Avx2),
        best => best,
    }
}

/// The rows `first..first + rows` of a part: whole vectors, or less than one. In the second case
/// everything goes through scratch memory, so kernels always work on whole vectors.
struct Block<'a> {
    code: &'a Code,
    layout: &'a Layout,
    part: &'a Part<'a>,
    flags: Flags,
    /// `layout.slots` slots of `slot_len` values.
    scratch: *mut f64,
    slot_len: usize,
    /// Where the block's doubles are for each input, the result, and each assigned variable: in the
    /// caller's column, or in a slot.
    streams: Vec<*mut f64>,
    arguments: Vec<f64>,
    first: usize,
    rows: usize,
}

impl Block<'_> {
    fn spread_repeated_inputs(&mut self) {
        for (slot, &index) in (self.layout.register_slots..).zip(&self.layout.inputs) {
            if self.part.inputs()[index as usize].is_repeated() {
                let slot = self.slot(slot);
                // SAFETY: the input has a row there, and nothing else refers to the slot now.
                unsafe {
                    let value = self.part.read(index as usize, self.first);
                    core::slice::from_raw_parts_mut(slot, self.slot_len).fill(value);
                }
                self.streams[index as usize] = slot;
            }
        }
    }

    #[inline(always)]
    fn run_all<S: Simd>(&mut self, simd: S) {
        let most_rows = self.most_rows();
        while self.first < self.part.rows.end {
            let (left, out) = (self.part.rows.end - self.first, self.part.outputs()[0]);
            // A short first block brings the output to the start of a cache line. Columns from one
            // allocator tend to be aligned alike, so that serves the inputs too.
            self.rows =
                match out.skip(self.first).data.cast::<f64>().align_offset(size_of::<Vector>()) {
                    _ if left < LANES => left,
                    to_line @ 1..LANES if left > 8 * BLOCK_ROWS && out.kind == Type::Double => {
                        to_line
                    }
                    _ => most_rows.min(left / LANES * LANES),
                };
            self.load_inputs(simd);
            if most_rows == CONVERTED_ROWS {
                convert::fetch_ahead(out.skip(self.first).data, self.rows * out.kind.size());
            }
            self.place_outputs();
            self.run(simd);
            self.store_outputs();
            self.first += self.rows;
        }
    }

    /// Scratch memory limits a block, if it needs any.
    fn most_rows(&self) -> usize {
        let (inputs, outputs) = (self.part.inputs(), self.part.outputs());
        let inputs = self.layout.inputs.iter().map(|&index| &inputs[index as usize]);
        let needs_slots = self.layout.register_slots > 0
            || outputs.len() <= self.code.assigned
            || inputs.clone().any(|input| !input.axes.is_empty());
        let columns = inputs.map(|input| &input.strided).chain(outputs);
        let limits = columns.filter(|column| !column.holds_plain_doubles());
        let limits =
            limits.map(|column| if column.stride == 0 { BLOCK_ROWS } else { CONVERTED_ROWS });
        limits
            .chain(needs_slots.then_some(BLOCK_ROWS))
            .min()
            .map_or(usize::MAX, |it| it.min(self.slot_len))
    }

    #[inline(always)]
    fn load_inputs<S: Simd>(&mut self, simd: S) {
        for (slot, &index) in (self.layout.register_slots..).zip(&self.layout.inputs) {
            let (index, slot) = (index as usize, self.slot(slot));
            let input = &self.part.inputs()[index];
            let (run, len) = input.run_at(self.first);
            if run.holds_plain_doubles() && (LANES..=len).contains(&self.rows) {
                self.streams[index] = run.data.cast_mut().cast();
            } else if !input.is_repeated() {
                self.streams[index] = slot;
                // SAFETY: the input and the slot hold the block's rows.
                if !unsafe { convert::load(simd, input, self.first, slot, self.rows) } {
                    self.part.note_inexact(index);
                }
            }
        }
    }

    #[inline(always)]
    fn place_outputs(&mut self) {
        for number in 0..=self.code.assigned {
            self.streams[self.code.width + number] = match self.part.outputs().get(number) {
                Some(output) if output.holds_plain_doubles() && self.rows >= LANES => {
                    output.skip(self.first).data.cast_mut().cast()
                }
                _ => self.output_slot(number),
            };
        }
    }

    #[inline(always)]
    fn store_outputs(&mut self) {
        for (number, output) in self.part.outputs().iter().enumerate() {
            let slot = self.output_slot(number);
            if self.streams[self.code.width + number] == slot {
                // SAFETY: the output and the slot hold the block's rows.
                unsafe { convert::narrow(slot, output.skip(self.first), self.rows) };
            }
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S) {
        let (code, layout, rows) = (self.code, self.layout, self.rows.next_multiple_of(LANES));
        let mut loops = layout.loops.iter().flat_map(|loops| loops.all()).peekable();
        let (mut index, mut kernels) = (0, 0..);
        while let Some(instruction) = code.instructions.get(index) {
            if let Some(native) = loops.next_if(|native| native.instructions.start == index) {
                // SAFETY: the loops are this code's and this layout's, and every stream and slot
                // holds the block's rows, rounded up to whole vectors.
                unsafe { native.run(&self.streams, self.scratch, rows) };
                index = native.instructions.end;
                continue;
            }
            let is_final = Some(index) == layout.final_step;
            // After the final step, only the return is left, and that has nothing to do.
            index += 1 + usize::from(is_final);
            let target = match instruction.op {
                Op::Return(_) => self.streams[code.width],
                _ if is_final => self.streams[code.width],
                Op::Assigned(number, _) if self.part.outputs().len() > 1 => {
                    self.streams[code.width + 1 + number as usize]
                }
                op if op.defines() => self.home(instruction.result),
                _ => continue,
            };
            // SAFETY: the target and every source hold the block's rows, rounded up to whole vectors.
            let kernel = unsafe { Kernel::new(simd, target, rows, self.flags) };
            let kernel = kernel.fetching(kernels.next().and_then(|it| self.upcoming(it)));
            self.compute(kernel, instruction.op, target);
        }
    }

    #[inline(always)]
    fn compute<S: Simd>(&mut self, kernel: Kernel<S>, op: Op, target: *mut f64) {
        let constants = &mut [Vector([0.0; LANES]); 3];
        let [first, second, third] = constants;
        match op {
            Op::Copy(x) | Op::Assigned(_, x) | Op::Return(x) => kernel.copy(self.source(x, first)),
            Op::Unary(operation, x) => kernel.unary(operation, self.source(x, first)),
            Op::Binary(operation, x, y) => {
                kernel.binary(operation, [self.source(x, first), self.source(y, second)], y)
            }
            Op::End(operands) | Op::Fma(operands) => {
                let [x, y, z] = self.code.three(operands);
                let sources =
                    [self.source(x, first), self.source(y, second), self.source(z, third)];
                if let Op::End(_) = op { kernel.select(sources) } else { kernel.fma(sources) }
            }
            Op::Element(array, index) => self.each_row(target, |block, row| {
                let position = primitives::position(block.value(index, row), array.len);
                // SAFETY: the row is the block's.
                let read =
                    |at| unsafe { block.part.read(array.first as usize + at, block.first + row) };
                position.map_or(f64::NAN, read)
            }),
            Op::Call(callback, arguments) => {
                self.each_row(target, |block, row| block.call(callback, arguments, row))
            }
            Op::Set(_) | Op::If(_) | Op::Else(_) => unreachable!("it has no target"),
        }
    }

    /// What to fetch during the `kernel`-th kernel: a later block of each input in turn, and then of
    /// the output.
    #[inline(always)]
    fn upcoming(&self, kernel: usize) -> Option<*const f64> {
        let column = match self.layout.inputs.get(kernel) {
            Some(&index) => {
                Some(&self.part.inputs()[index as usize]).filter(|it| it.axes.is_empty())?.strided
            }
            None if kernel == self.layout.inputs.len() => self.part.outputs()[0],
            None => return None,
        };
        column.holds_plain_doubles().then(|| column.skip(self.first + 2 * BLOCK_ROWS).data.cast())
    }

    /// `target` is a slot or an output column, at the block's first row.
    #[inline(never)]
    fn each_row(&mut self, target: *mut f64, compute: impl Fn(&mut Self, usize) -> f64) {
        for row in 0..self.rows {
            let value = compute(self, row);
            // SAFETY: the target holds the block's rows.
            unsafe { target.add(row).write_unaligned(value) };
        }
    }

    fn call(&mut self, callback: u32, arguments: Arguments, row: usize) -> f64 {
        self.arguments.clear();
        for &argument in self.code.arguments(arguments) {
            self.arguments.push(self.value(argument, row));
        }
        (self.code.callbacks[callback as usize].function)(&self.arguments)
    }

    fn value(&self, x: Operand, row: usize) -> f64 {
        // SAFETY: every source holds the block's rows.
        unsafe { self.source(x, &mut Vector([0.0; LANES])).value(row) }
    }

    /// A constant is spread over `spare`, which must outlive the source.
    #[inline(always)]
    fn source(&self, x: Operand, spare: &mut Vector) -> Source {
        match x {
            Operand::Register(register) => Source::rows(self.home(register)),
            Operand::Input(index) => Source::rows(self.streams[index as usize]),
            Operand::Constant(bits) => {
                spare.0 = [f64::from_bits(bits); LANES];
                Source::repeated(&spare.0)
            }
        }
    }

    #[inline(always)]
    fn home(&self, register: u32) -> *mut f64 {
        match self.layout.homes[register as usize] {
            Home::Slot(slot) => self.slot(slot as usize),
            Home::Fast(_) => unreachable!("only a native loop has fast places"),
        }
    }

    #[inline(always)]
    fn output_slot(&self, number: usize) -> *mut f64 {
        self.slot(self.layout.register_slots + self.layout.inputs.len() + number)
    }

    #[inline(always)]
    fn slot(&self, slot: usize) -> *mut f64 {
        self.scratch.wrapping_add(slot * self.slot_len)
    }
}
