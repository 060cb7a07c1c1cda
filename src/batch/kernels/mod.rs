//! One portable vector loop for each instruction of typed code.
//!
//! Each loop is a function of its own for each level of instructions, and all that it calls is inlined
//! there. As one function, they would take minutes to compile.

mod double_double;
mod exact;
mod float32;
mod float64;
mod float64_fast;
mod floating_point;
mod integers;
pub mod job;
mod lanes;

use crate::batch::lower::code::{Instruction, Operation, real};
use crate::batch::lower::stages::Location;
use crate::batch::types::Type::{self, Double, Float};
use crate::compile::flags::Flags;
use crate::system::vectors;
use core::array::from_fn;
use fearless_simd::{Level, Simd, dispatch};
use job::{Job, Loop, Source};

/// Those that this processor and these flags allow.
#[derive(Clone, Copy)]
pub struct Kernels {
    pub level: Level,
    pub flags: Flags,
}

#[derive(Clone, Copy)]
pub struct Kernel {
    run: Loop,
    /// The loop takes doubles, and the job has floats.
    is_widened: bool,
}

/// Calls a function that is generic over the level.
macro_rules! at_level {
    ($kernels:ident, |$($name:ident: $type:ty),*| -> $result:ty $body:block) => {{
        fn choose<S: Simd>(_: S, $($name: $type),*) -> $result $body
        dispatch!($kernels.level, simd => choose(simd, $($name),*))
    }};
}

impl Kernels {
    pub fn new(flags: Flags) -> Self {
        let level = match vectors::best() {
            _ if flags.has(Flags::NO_AVX2) => Level::baseline(),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            best if flags.has(Flags::NO_AVX512) => best.as_avx2().map_or(best, Level::Avx2),
            best => best,
        };
        Kernels { level, flags }
    }

    /// For any instruction but a subscript or a call.
    pub fn of(self, instruction: &Instruction<Location>) -> Kernel {
        let (operation, lane, flags) = (instruction.operation, instruction.element, self.flags);
        let constant = match instruction.operands[1] {
            Location::Constant(bits) => Some(real(bits, lane)),
            _ => None,
        };
        at_level!(self, |operation: Operation,
                         lane: Type,
                         constant: Option<f64>,
                         flags: Flags|
         -> Kernel {
            let own = match (operation, lane) {
                (Operation::Cast(from), _) => Some(integers::cast::<S>(from, lane)),
                (_, Float) => floating_point::on_floats::<S>(operation, constant, flags),
                (_, Double) => None,
                _ => Some(integers::choose::<S>(operation, lane, constant.is_some())),
            };
            let run =
                own.unwrap_or_else(|| floating_point::on_doubles::<S>(operation, constant, flags));
            Kernel { run, is_widened: own.is_none() && lane == Float }
        })
    }

    /// What a function gives for one row, unless that is sure to be the primitive's value.
    pub fn near(
        self,
        operation: Operation,
        lane: Type,
        operands: [f64; 3],
        is_by_constant: bool,
    ) -> Option<f64> {
        let (constant, flags) = (is_by_constant.then_some(operands[1]), self.flags);
        let (run, lane) = at_level!(self, |operation: Operation,
                                           lane: Type,
                                           constant: Option<f64>,
                                           flags: Flags|
         -> Option<(Loop, Type)> {
            let own = floating_point::near_on_floats::<S>(operation, constant, flags)
                .filter(|_| lane == Float);
            own.zip(Some(Float))
                .or(floating_point::near::<S>(operation, constant, flags).zip(Some(Double)))
        })?;
        let bits = |x: f64| {
            if lane == Float {
                u64::from((x as f32).to_bits()) * (1 << 32 | 1)
            } else {
                x.to_bits()
            }
        };
        let (vectors, mut result) = (operands.map(|x| [bits(x); 8]), [0_u64; 8]);
        let (target, sources) = (
            result.as_mut_ptr().cast(),
            vectors.each_ref().map(|it| Source { data: it.as_ptr().cast(), step: 0 }),
        );
        // SAFETY: all hold one vector, and the loop is for this processor.
        unsafe { run(&Job { operation, target, sources, vectors: 1, rows: 1, upcoming: target }) };
        Some(real(result[0], lane))
    }
}

impl Kernel {
    /// # Safety
    /// The job is as its type says, for the instruction that this is the kernel of.
    #[inline]
    pub unsafe fn run(self, job: &Job) {
        // SAFETY: the caller's promise.
        unsafe { if self.is_widened { self.run_widened(job) } else { (self.run)(job) } }
    }

    #[inline(never)]
    unsafe fn run_widened(self, job: &Job) {
        const FLOATS: usize = 16;
        let count = match job.operation {
            Operation::Unary(_) => 1,
            Operation::Binary(_) => 2,
            _ => 3,
        };
        let mut doubles = [[0.0_f64; FLOATS]; 3];
        for index in 0..job.vectors {
            // SAFETY: by the caller's promise, the job has this vector. The loop's own are in `doubles`.
            unsafe {
                for (doubles, source) in doubles.iter_mut().zip(&job.sources[..count]) {
                    *doubles = source.get::<[f32; FLOATS]>(index).map(f64::from);
                }
                let target = doubles.as_mut_ptr();
                let sources = from_fn(|at| Source { data: target.add(at).cast(), step: 1 });
                let rows = job.rows.saturating_sub(index * FLOATS).clamp(1, FLOATS);
                (self.run)(&Job { target: target.cast(), sources, vectors: 2, rows, ..*job });
                job.target
                    .cast::<[f32; FLOATS]>()
                    .add(index)
                    .write_unaligned(doubles[0].map(|it| it as f32));
            }
        }
    }
}
