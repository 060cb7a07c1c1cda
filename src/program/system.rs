//! Programs that compute derivatives: gradients, and systems of formulas with their Jacobian.

use super::Program;
use crate::calculus::jacobian;
use crate::compile::code::Code;
use crate::compile::flags::Flags;
use crate::error::{Fault, Result};
use crate::eval::scope::Scope;
use crate::expr::Expr;
use crate::system::memory::{self, OutOfMemory};
use crate::system::sharing::OnceBox;

impl Expr {
    /// Like [`compile`](Self::compile), but the program also computes the formula's partial derivatives with
    /// respect to the inputs named in `by`. An array input has one derivative for each element.
    ///
    /// [`Program::eval_assigned`] writes these derivatives to its `assigned` slice. It does not report the
    /// variables that the formula assigns.
    pub fn compile_gradient(&self, names: &[&str], by: &[&str], flags: Flags) -> Result<Program> {
        let storage = &mut Default::default();
        let mut scope = Scope::with_inputs(storage, names)?;
        Program::new(flags, &mut scope, |scope| jacobian::compile_gradient(self, scope, by, flags))
    }

    /// Compiles a program that computes several results and their Jacobian. `results` names the variables, assigned
    /// by the formula, that are the results. `by` names the inputs with respect to which they are differentiated,
    /// and may be empty.
    ///
    /// [`Program::eval_assigned`] fills its `assigned` slice with the results, followed by the Jacobian in
    /// row-major order. It reports no other variables.
    ///
    /// With [`Flags::SPARSE`], the Jacobian has only the entries that [`Program::pattern`] lists.
    ///
    /// ```
    /// use shuntyard::{Flags, Grammar};
    ///
    /// let expr = Grammar::math().parse("r = k*a; da = -r; db = r - b")?;
    /// let system = expr.compile_system(&["a", "b", "k"], &["da", "db"], &["a", "b"], Flags::SPARSE)?;
    /// assert!(system.pattern().eq([(0, 0), (1, 0), (1, 1)]));
    /// let mut out = [0.0; 2 + 3];
    /// system.eval_assigned(&[2.0, 1.0, 3.0], &mut out)?;
    /// assert_eq!(out, [-6.0, 5.0, -3.0, 3.0, -1.0]);
    /// # Ok::<(), shuntyard::Error>(())
    /// ```
    pub fn compile_system(
        &self,
        names: &[&str],
        results: &[&str],
        by: &[&str],
        flags: Flags,
    ) -> Result<Program> {
        let storage = &mut Default::default();
        let mut scope = Scope::with_inputs(storage, names)?;
        Program::new(flags, &mut scope, |scope| {
            jacobian::compile_system(self, scope, results, by, flags)
        })
    }
}

impl Program {
    /// The row and the column of each entry of the Jacobian that is not structurally zero, in row-major order. A
    /// gradient counts as a Jacobian with a single row, numbered 0, and a program from [`Expr::compile`] has no
    /// entries.
    pub fn pattern(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.code.pattern.iter().map(|entry| (entry.row as usize, entry.column as usize))
    }

    /// Returns the code that a batch runs. A batch needs an instruction for every output, so if the compiler left
    /// out the zeros of a dense Jacobian, this returns a copy that writes them too.
    #[inline]
    pub(super) fn batch_code(&self) -> Result<&Code, Fault> {
        match &self.system {
            Some(system) if self.code.omits_zeros => Ok(system.dense_code(&self.code)?),
            _ => Ok(&self.code),
        }
    }

    /// The code for evaluating one row.
    #[inline]
    pub(super) fn scalar_code(&self) -> &Code {
        self.system.as_ref().map_or(&self.code, |system| &system.scalar_code)
    }
}

/// Two variants of the code of a program from `compile_system`: one reordered for evaluating a single row, and one
/// for batches. The original code stays in `Program::code`.
pub(super) struct SystemCode {
    pub scalar_code: Code,
    /// A copy of the original code that also writes the entries of a dense Jacobian that are always zero. It is
    /// built when the first batch needs it.
    dense_code: OnceBox<Code>,
}

impl SystemCode {
    pub fn new(scalar_code: Code) -> Self {
        SystemCode { scalar_code, dense_code: OnceBox::default() }
    }

    #[cold]
    fn dense_code(&self, code: &Code) -> Result<&Code, OutOfMemory> {
        self.dense_code.get_or_try_init(|| {
            // Copying code can fail only for lack of memory.
            let mut dense = code.copied().map_err(|_| OutOfMemory)?;
            dense.write_omitted_zeros()?;
            memory::boxed(dense)
        })
    }
}
