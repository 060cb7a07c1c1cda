//! `Program`, which holds a compiled formula and chooses the back end that runs it.
//!
//! This file evaluates one row, with the interpreter or with native code. `batch` has the methods for whole arrays,
//! and `system` those for gradients and systems of formulas.

mod batch;
mod system;

use crate::batch::cache::PlanCache;
use crate::compile::code::Code;
use crate::compile::flags::Flags;
use crate::compile::{compiler, fast};
use crate::error::{Error, Result, Status, check_count};
use crate::eval::scope::Scope;
use crate::expr::Expr;
use crate::scalar::bytecode::{self, Bytecode};
use crate::scalar::interpreter;
use crate::scalar::tier::Tier;
use crate::system::errno;
use crate::system::memory;
use alloc::boxed::Box;
use core::fmt;
use system::SystemCode;

/// The back end that evaluates a program on single values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(C)]
pub enum Backend {
    /// The portable interpreter.
    Interpreter = 0,
    /// Generated machine code.
    Native = 1,
}

/// A compiled formula. Any number of threads may evaluate it at once.
pub struct Program {
    tier: Tier,
    steps: Bytecode,
    code: Code,
    system: Option<Box<SystemCode>>,
    flags: Flags,
    plans: PlanCache,
}

impl Expr {
    /// Compiles the formula for the inputs `names`. A name such as `v[3]` takes three values.
    pub fn compile(&self, names: &[&str], flags: Flags) -> Result<Program> {
        let buffers = &mut Default::default();
        let mut scope = Scope::with_inputs(buffers, names)?;
        Program::new(flags, &mut scope, |scope| compiler::compile(self, scope, flags))
    }
}

impl Program {
    pub(crate) fn new<'r, 'a>(
        flags: Flags,
        scope: &mut Scope<'r, 'a>,
        compile: impl FnOnce(&mut Scope<'r, 'a>) -> Result<Code>,
    ) -> Result<Self> {
        if flags.has(Flags::INTERPRET | Flags::NATIVE_NOW) {
            let message = "the flags ask for both the interpreter and native code";
            return Err(Error::new(Status::InvalidArgument, message));
        }
        let arrays = memory::collect(scope.arrays())?;
        // Constant folding may compute a branch that is never taken, and that must not change `errno`.
        let code = errno::kept(|| compile(scope))?;
        let mut code = if flags.has(Flags::FAST) {
            fast::rewrite(code, flags.has(Flags::SINGLE))?
        } else {
            code
        };
        code.arrays = arrays;
        let system = match code.streamline {
            Some(streamline) => Some(memory::boxed(SystemCode::new(streamline(&code)?))?),
            None => None,
        };
        let scalar_code = system.as_ref().map_or(&code, |system| &system.scalar_code);
        let tier = Tier::new(!flags.has(Flags::INTERPRET));
        if flags.has(Flags::NATIVE_NOW) {
            tier.generate(scalar_code);
        }
        Ok(Program {
            tier,
            steps: bytecode::decode(scalar_code)?,
            code,
            system,
            flags,
            plans: PlanCache::default(),
        })
    }

    /// Returns the formula's value. This fails only if the number of values is wrong, if a callback that can report
    /// failure (a block callback) does so, or if there is no memory for the intermediate values of a huge formula.
    #[inline]
    pub fn eval(&self, values: &[f64]) -> Result<f64> {
        self.run(values, &mut [])
    }

    /// Like [`eval`](Self::eval), but also fills `assigned` with the final value of each assigned variable, in the
    /// order of [`Names::Assigned`](crate::Names::Assigned).
    pub fn eval_assigned(&self, values: &[f64], assigned: &mut [f64]) -> Result<f64> {
        self.check_assigned(assigned.len())?;
        self.run(values, assigned)
    }

    pub(crate) fn check_assigned(&self, places: usize) -> Result {
        check_count("places for assigned variables", self.assigned(), places)
    }

    /// Returns the back end that evaluates the program now. By default a program starts in the interpreter, and
    /// changes to native code after about a thousand evaluations.
    pub fn backend(&self) -> Backend {
        if self.tier.is_native() { Backend::Native } else { Backend::Interpreter }
    }

    /// Returns the number of input values.
    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.code.width
    }

    #[inline]
    pub(crate) fn assigned(&self) -> usize {
        self.code.outputs - 1
    }

    /// Whether the program may write an output before it has read all its inputs. If so, its input and output
    /// arrays must not overlap.
    #[inline]
    pub(crate) fn writes_early(&self) -> bool {
        self.code.is_system()
    }

    /// Returns the address of the native code, if that exists and can be called with just two pointers. The first
    /// points to the input values. The second points to the array for the assigned variables, or is null.
    #[inline]
    pub(crate) fn direct_entry(&self) -> Option<*mut ()> {
        self.tier.direct_entry()
    }

    /// Evaluates the program on the interpreter's fast path, which cannot panic. Returns `None` if the program must
    /// take another path.
    #[cfg_attr(not(small_core), inline(always))]
    pub(crate) fn run_simple(&self, values: &[f64]) -> Option<f64> {
        (self.steps.is_simple && self.tier.stays_interpreted())
            .then(|| interpreter::run_simple(&self.steps, values))?
    }

    #[cfg_attr(not(small_core), inline(always))]
    pub(crate) fn run(&self, values: &[f64], assigned: &mut [f64]) -> Result<f64> {
        check_count("values", self.width(), values.len())?;
        let code = self.scalar_code();
        if code.omits_zeros {
            assigned.fill(0.0);
        }
        // The native code from `compile_system` writes to `assigned` without checking that there is such an array.
        // So if the caller gave none, use the interpreter.
        let suits_native = !(code.is_system() && assigned.is_empty());
        match self.tier.warm(code) {
            Some(native) if suits_native => native.run(code, values, assigned),
            _ => interpreter::run(&self.steps, &code.callbacks, values, assigned),
        }
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut out = out.debug_struct("Program");
        out.field("values", &self.width()).field("backend", &self.backend()).finish_non_exhaustive()
    }
}
