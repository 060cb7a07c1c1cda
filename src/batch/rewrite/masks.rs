//! Adds code that computes which rows are missing. A row is missing only if its value depends on a missing value.
//!
//! This rewrite also flattens the conditionals: both branches are computed, and a select picks one of the two
//! results. Only a call to a callback stays under a condition. Each value then depends on its operands alone, so
//! `passes` can cut the code into pieces. In a row where nothing is missing, the rewrite changes neither the type
//! nor the bits of any value.

use crate::batch::typing::Types;
use crate::compile::code::{Code, Instruction, Op, Operand, Register};
use crate::error::{Fault, Result, Status};
use crate::eval::scope::Array;
use crate::grammar::operations::Binary::{self, BitAnd, BitOr, Eq, Lt, Max, Mul, Ne};
use crate::grammar::operations::{Reduction, Unary};
use crate::grammar::typing::Numeric;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

pub const NO: Operand = Operand::Constant(0);
const YES: Operand = Operand::Constant(1.0_f64.to_bits());
const HALF: Operand = Operand::Constant(0.5_f64.to_bits());

/// A value and its null mask. In a row where `is_missing` is true, `value` holds an arbitrary number of its type.
#[derive(Clone, Copy)]
pub struct Masked {
    pub value: Operand,
    pub is_missing: Operand,
}

/// A value that is computed from all the rows: a reduction such as `sum(y)`, or the set of the values of `y` in the
/// test `x in y`. An aggregate must be finished before any row can use it.
pub struct Aggregate {
    /// Which reduction this is, or `None` if the aggregate is the set that an `in` test searches.
    pub reduction: Option<Reduction>,
    pub operand: Masked,
    /// The register through which later instructions read the aggregate's result. No instruction writes this
    /// register. When the code is cut into passes, it is replaced by the result of an earlier pass.
    pub register: Register,
    /// How many instructions come before the aggregate. The aggregate's operand is computed before this position,
    /// and its result is used only after this position.
    pub position: usize,
}

/// The `axis` and `keepdims` arguments of a reduction, which mean what they do in NumPy. A plain reduction of all
/// rows to one value has no `Along`.
#[derive(Clone, Copy)]
pub struct Along {
    /// The axis as written in the formula: 0 is the first, and -1 is the last. `None` means all axes.
    axis: Option<i32>,
    pub keeps_dimensions: bool,
}

impl Along {
    /// Reads the `axis` and `keepdims` arguments from `op`. The compiler translates `sum(x, axis=0)` as
    /// `Sum(Along(x, 0))`, where `Along` only records the axis, and `op` is that inner operation. Returns `None` for
    /// any other operation.
    pub fn of(code: &Code, op: Op) -> Option<Self> {
        let Op::Binary(marker @ (Binary::Along | Binary::AlongKeepingDimensions), _, axis) = op
        else {
            return None;
        };
        let axis = code.constant(axis).map(|axis| axis.double).filter(|axis| !axis.is_nan());
        Some(Along {
            axis: axis.map(|axis| axis as i32),
            keeps_dimensions: marker != Binary::Along,
        })
    }

    /// Returns the axis to reduce in an operand that has this many dimensions. The returned number counts from the
    /// end, so 0 is the last axis. `None` means all axes.
    pub fn axis_among(self, dimensions: usize) -> Result<Option<usize>, Fault> {
        let Some(axis) = self.axis else { return Ok(None) };
        let from_last =
            if axis < 0 { -1 - i64::from(axis) } else { dimensions as i64 - 1 - i64::from(axis) };
        match usize::try_from(from_last) {
            Ok(number) if number < dimensions => Ok(Some(number)),
            // As in NumPy, a scalar accepts the axes 0 and -1, although it has no dimensions.
            _ if dimensions == 0 && matches!(axis, 0 | -1) => Ok(None),
            _ => Err(fault!(
                Status::InvalidArgument,
                "axis {axis} is out of range for an operand of {dimensions} dimensions"
            )),
        }
    }
}

/// The result of [`flatten`]: code that computes null masks explicitly, and has no branches except around callbacks.
pub struct Flat {
    /// The code has three groups of inputs: the original inputs, their null masks, and the results of the reductions
    /// along an axis that have already been computed. It has no `Output` instructions.
    pub code: Code,
    pub aggregates: Vec<Aggregate>,
    /// The formula's result, and then its assigned variables. Each has the value 0 in the rows where it is missing.
    pub outputs: Vec<Masked>,
    /// The results of calls to impure callbacks. These calls must run even if no output uses them.
    pub effects: Vec<Operand>,
    /// The first reduction along an axis, such as `sum(x, axis=0)`, that has not been computed yet, with its operand.
    /// If this is set, the code after that reduction uses a placeholder for its result and must not run. The caller
    /// must compute the reduction, and call [`flatten`] again with the result as an extra input.
    pub next_along: Option<(Reduction, Along, Masked)>,
}

/// Returns a copy of `old` that computes a null mask for every value, and has selects in place of branches.
///
/// `has_mask` says for each input whether the caller passed a null mask. `axis_results` is the number of reductions
/// along an axis, such as `sum(x, axis=0)`, that have already been computed. The new code reads their results as
/// extra inputs.
pub fn flatten(old: &Code, types: &Types, has_mask: &[bool], axis_results: usize) -> Result<Flat> {
    let code = Code { width: 2 * old.width + axis_results, ..old.emptied()? };
    let known = Masked { value: YES, is_missing: NO };
    let mut logic = memory::filled(false, old.registers as usize)?;
    old.logic.iter().for_each(|&register| logic[register as usize] = true);
    let mut pass = Flattener {
        old,
        types,
        has_mask,
        logic,
        values: memory::filled(known, old.registers as usize)?,
        paths: memory::filled(known, 1)?,
        sets: Map::default(),
        alongs: Map::default(),
        axis_inputs: 2 * old.width as u32..(2 * old.width + axis_results) as u32,
        flat: Flat {
            code,
            aggregates: Vec::new(),
            outputs: memory::filled(known, old.outputs)?,
            effects: Vec::new(),
            next_along: None,
        },
    };
    for &instruction in &old.instructions {
        if let Some(value) = pass.instruction(instruction)? {
            pass.values[instruction.result as usize] = value;
        }
    }
    Ok(pass.flat)
}

struct Flattener<'a> {
    old: &'a Code,
    types: &'a Types,
    has_mask: &'a [bool],
    /// For each register of the old code, whether it holds the result of an `and` or an `or`.
    logic: Vec<bool>,
    /// For each register of the old code, its value and null mask in the new code.
    values: Vec<Masked>,
    /// A stack of path conditions, with one for the top level and one for each unfinished branch. A path condition is
    /// true in the rows that take the branch. It is missing in the rows where an enclosing condition is missing.
    paths: Vec<Masked>,
    /// The sets created so far for tests such as `x in y`. The key is `y` and its null mask, and the value is the
    /// register for the set of all values of `y`. So `a in y` and `b in y` share one set.
    sets: Map<(Operand, Operand), Operand>,
    /// For each value of the old code that is the operand of a reduction such as `sum(x, axis=0)`, that reduction's
    /// `axis` and `keepdims` arguments.
    alongs: Map<Operand, Along>,
    /// The inputs that hold the finished results of reductions along an axis. Each such reduction in the code takes
    /// the next input from this range.
    axis_inputs: Range<u32>,
    flat: Flat,
}

impl Flattener<'_> {
    fn instruction(&mut self, Instruction { result, op }: Instruction) -> Result<Option<Masked>> {
        let own = Operand::Register(result);
        let path = self.paths[self.paths.len() - 1];
        let is_logic = self.logic.get(result as usize) == Some(&true);
        Ok(Some(match op {
            Op::Copy(_) if self.old.constant(own).is_some() => {
                self.flat.code.instructions.try_push(Instruction { result, op })?;
                Masked { value: own, is_missing: NO }
            }
            Op::Copy(x) => self.get(x),
            Op::Unary(Unary::Reduction(reduction), x) => self.reduce(reduction, x)?,
            Op::Unary(Unary::SkipNan, x) => self.skip_nan(self.get(x))?,
            Op::Unary(operation, x) => self.unary(operation, self.get(x))?,
            Op::Binary(Binary::Along | Binary::AlongKeepingDimensions, x, _) => {
                hash::insert(
                    &mut self.alongs,
                    own,
                    Along::of(self.old, op).expect("it is a marker"),
                )?;
                self.get(x)
            }
            Op::Binary(operation, x, y) if is_logic || self.is_logical(operation, [x, y]) => {
                self.logic(operation, [x, y])?
            }
            Op::Binary(operation, x, y) => self.binary(operation, self.get(x), self.get(y))?,
            Op::Element(array, index) => self.element(array, self.get(index))?,
            Op::Fma(operands) | Op::Call(_, operands) => {
                let operands =
                    memory::collect(self.old.arguments(operands).iter().map(|&x| self.get(x)))?;
                let is_missing =
                    operands.iter().try_fold(NO, |any, it| self.or(any, it.is_missing))?;
                Masked { value: self.call(op, &operands, path.value, is_missing)?, is_missing }
            }
            Op::Set(x) => self.choose([path, self.get(x), self.get(own)])?,
            Op::If(condition) => return self.open(self.get(condition), is_logic).and(Ok(None)),
            Op::Else(_) => return Ok(self.paths.pop().and(None)),
            Op::End(operands) => {
                let operands = self.old.three(operands).map(|x| self.get(x));
                self.paths.pop();
                if is_logic { self.short_circuit(operands)? } else { self.choose(operands)? }
            }
            Op::Output(number, x) => return self.output(number, x).and(Ok(None)),
        }))
    }

    /// Starts a conditional, by pushing onto `paths` a condition for each branch that says which rows take it. The
    /// then branch comes first in the code, so its condition is pushed last, on top of that of the else branch.
    fn open(&mut self, condition: Masked, is_logic: bool) -> Result {
        let outer = self.paths[self.paths.len() - 1];
        let is_present = self.not(condition.is_missing)?;
        let is_undecided = self.and(outer.value, condition.is_missing)?;
        let is_missing = self.or(outer.is_missing, is_undecided)?;
        for test in [Eq, Ne] {
            let holds = self.emit(test, condition.value, NO)?;
            // If the left operand of `and` or `or` is missing, the right operand must still be evaluated, because it
            // may decide the result. For example, `missing and false` is false.
            let is_taken = match is_logic {
                true => self.or(holds, condition.is_missing)?,
                false => self.and(holds, is_present)?,
            };
            let value = self.and(outer.value, is_taken)?;
            self.paths.try_push(Masked { value, is_missing })?;
        }
        Ok(())
    }

    fn output(&mut self, number: u32, x: Operand) -> Result {
        let Masked { value, is_missing } = self.get(x);
        let value_type = self.types.of_operand(self.old, x);
        // The select below sets the output to 0 in the missing rows, and must not change the output's type. The risk
        // is a *weak* integer, such as a literal, which is normally computed in floating point. It becomes an exact
        // integer when it is selected by a condition that comes from an integer column, as the mask may. So in that
        // case select by `0.5 < mask`. That test is true in the same rows, but it is a floating-point comparison, and
        // so leaves the type alone.
        let is_weak = value_type.numeric == Numeric::WeakInteger && !value_type.is_boolean();
        let is_cleared =
            if is_weak && is_missing != NO { self.emit(Lt, HALF, is_missing)? } else { is_missing };
        let value = self.select(is_cleared, NO, value)?;
        self.flat.outputs[number as usize] = Masked { value, is_missing };
        Ok(())
    }

    fn is_boolean(&self, x: Operand) -> bool {
        self.types.of_operand(self.old, x).is_boolean()
    }

    /// Whether the operation is `&` or `|` on booleans. In the pandas dialect, one boolean operand is enough, and the
    /// other may be a number.
    fn is_logical(&self, operation: Binary, operands: [Operand; 2]) -> bool {
        let [x, y] = operands.map(|x| self.is_boolean(x));
        let has_booleans = if self.old.has_kinds { x || y } else { x && y };
        has_booleans && matches!(operation, BitAnd | BitOr)
    }

    fn get(&self, x: Operand) -> Masked {
        match x {
            Operand::Register(register) => self.values[register as usize],
            Operand::Input(index) if self.has_mask[index as usize] => {
                Masked { value: x, is_missing: Operand::Input(self.old.width as u32 + index) }
            }
            _ => Masked { value: x, is_missing: NO },
        }
    }

    fn reduce(&mut self, reduction: Reduction, x: Operand) -> Result<Masked> {
        let mut operand = self.get(x);
        if Unary::Reduction(reduction).is_test() {
            operand.value = self.emit(Ne, operand.value, NO)?;
        }
        let mut value = match self.alongs.get(&x) {
            None => self.aggregate(Some(reduction), operand)?,
            Some(&along) => self.axis_inputs.next().map_or_else(
                || {
                    self.flat.next_along.get_or_insert((reduction, along, operand));
                    NO
                },
                Operand::Input,
            ),
        };
        // With pandas-style types (`has_kinds`), the minimum or maximum of booleans must be a boolean. But over no
        // rows it is NaN, which would count as true. Comparing the result with 1 turns that NaN into false, and
        // leaves 0 and 1 unchanged.
        let is_extreme = matches!(reduction, Reduction::Min | Reduction::Max);
        if is_extreme && self.old.has_kinds && self.is_boolean(x) {
            value = self.emit(Eq, value, YES)?;
        }
        Ok(Masked { value, is_missing: NO })
    }

    fn skip_nan(&mut self, x: Masked) -> Result<Masked> {
        let is_nan = self.flat.code.emit(Op::Unary(Unary::IsNan, x.value))?;
        Ok(Masked { is_missing: self.or(x.is_missing, is_nan)?, ..x })
    }

    fn unary(&mut self, operation: Unary, x: Masked) -> Result<Masked> {
        let value = self.flat.code.emit(Op::Unary(operation, x.value))?;
        Ok(match operation {
            Unary::IsNan => {
                Masked { value: self.select(x.is_missing, YES, value)?, is_missing: NO }
            }
            _ => Masked { value, ..x },
        })
    }

    fn binary(&mut self, operation: Binary, x: Masked, y: Masked) -> Result<Masked> {
        Ok(match operation {
            Binary::In => {
                let items = self.set_of(y)?;
                Masked { value: self.emit(operation, x.value, items)?, ..x }
            }
            Binary::Fmin | Binary::Fmax => {
                let first = self.select(x.is_missing, y.value, x.value)?;
                let second = self.select(y.is_missing, x.value, y.value)?;
                let is_missing = self.and(x.is_missing, y.is_missing)?;
                Masked { value: self.emit(operation, first, second)?, is_missing }
            }
            _ => {
                let is_missing = self.or(x.is_missing, y.is_missing)?;
                Masked { value: self.emit(operation, x.value, y.value)?, is_missing }
            }
        })
    }

    /// Emits a logical `&` or `|` with three-valued logic, in which `missing & false` is false. `operation` may also
    /// be `Mul` or `Max`, which the compiler uses for "and" and "or" on booleans. One operand may be a number instead
    /// of a boolean.
    fn logic(&mut self, operation: Binary, operands: [Operand; 2]) -> Result<Masked> {
        let is_and = matches!(operation, Mul | BitAnd);
        let mut sides = operands.map(|x| self.get(x));
        if sides.iter().all(|side| side.is_missing == NO) {
            return self.binary(operation, sides[0], sides[1]);
        }
        let mut leave_open = [NO; 2];
        for (at, side) in sides.iter_mut().enumerate() {
            // In `number | true`, the result is not missing even if `number` is. But a missing number holds arbitrary
            // bits, and the boolean overrides only the lowest of them. Replace a missing number with 0, so that its
            // higher bits cannot appear in the result.
            let is_number = !self.is_boolean(operands[at]);
            if is_number {
                side.value = self.select(side.is_missing, NO, side.value)?;
            }
            leave_open[at] = match (is_and, is_number) {
                (true, false) => side.value,
                (true, true) => {
                    self.emit(BitAnd, side.value, YES).and_then(|bit| self.emit(Ne, bit, NO))?
                }
                (false, _) => self.emit(Ne, side.value, YES)?,
            };
        }
        let is_missing = self.is_undecided(sides, leave_open)?;
        Ok(Masked { value: self.emit(operation, sides[0].value, sides[1].value)?, is_missing })
    }

    /// Emits `a and b` or `a or b` with three-valued logic. The compiler has written them as the conditionals
    /// `a ? b != 0 : 0` and `a ? 1 : b != 0`.
    fn short_circuit(&mut self, [condition, then, otherwise]: [Masked; 3]) -> Result<Masked> {
        let (second, test) = if otherwise.value == NO { (then, Ne) } else { (otherwise, Eq) };
        let leave_open =
            [self.emit(test, condition.value, NO)?, self.emit(test, second.value, NO)?];
        let is_missing = self.is_undecided([condition, second], leave_open)?;
        let value = self.flat.code.emit_choice([condition.value, then.value, otherwise.value])?;
        Ok(Masked { value, is_missing })
    }

    /// Emits the null mask of an `and` or an `or`. The result is missing if one operand is missing and the other does
    /// not decide the result alone. `leave_open` is true for an operand that does not decide it: a true operand of
    /// `and`, or a false operand of `or`.
    fn is_undecided(&mut self, sides: [Masked; 2], leave_open: [Operand; 2]) -> Result<Operand> {
        let mut is_missing = self.or(sides[0].is_missing, sides[1].is_missing)?;
        for (side, leaves_open) in sides.into_iter().zip(leave_open) {
            let leaves_open = self.or(leaves_open, side.is_missing)?;
            is_missing = self.and(is_missing, leaves_open)?;
        }
        Ok(is_missing)
    }

    fn choose(&mut self, [condition, then, otherwise]: [Masked; 3]) -> Result<Masked> {
        let chosen = self.select(condition.value, then.is_missing, otherwise.is_missing)?;
        let value = self.flat.code.emit_choice([condition.value, then.value, otherwise.value])?;
        Ok(Masked { value, is_missing: self.or(condition.is_missing, chosen)? })
    }

    fn element(&mut self, array: Array, index: Masked) -> Result<Masked> {
        let value = self.flat.code.emit(Op::Element(array, index.value))?;
        if !self.has_mask[array.first as usize..][..array.len as usize].contains(&true) {
            return Ok(Masked { value, ..index });
        }
        let masks = Array { first: self.old.width as u32 + array.first, ..array };
        let mask = self.flat.code.emit(Op::Element(masks, index.value))?;
        let is_masked = self.emit(Lt, NO, mask)?;
        Ok(Masked { value, is_missing: self.or(index.is_missing, is_masked)? })
    }

    /// Emits a fused multiply-add or a call to a callback. A callback is put under a condition, so that it runs
    /// only in the rows where `is_reached` is true and none of its arguments is missing.
    fn call(
        &mut self,
        op: Op,
        operands: &[Masked],
        is_reached: Operand,
        is_missing: Operand,
    ) -> Result<Operand> {
        let mut new = operands.iter().map(|it| it.value);
        let adopted = self
            .flat
            .code
            .adopt(self.old, op, |_| Ok(new.next().expect("there is one for each")))?;
        let (Op::Call(callback, _), has_arguments) = (op, self.not(is_missing)?) else {
            return self.flat.code.emit(adopted);
        };
        let guard = self.and(is_reached, has_arguments)?;
        let code = &mut self.flat.code;
        let result = if guard == YES || self.old.list(callback).is_some() {
            code.emit(adopted)?
        } else {
            let result = code.new_register();
            code.instructions.try_push(Instruction { result, op: Op::If(guard) })?;
            let called = code.emit(adopted)?;
            for op in [Op::Else(called), Op::End(code.add_arguments(&[guard, called, NO])?)] {
                code.instructions.try_push(Instruction { result, op })?;
            }
            Operand::Register(result)
        };
        if !self.old.callbacks[callback as usize].pure {
            self.flat.effects.try_push(result)?;
        }
        Ok(result)
    }

    fn aggregate(&mut self, reduction: Option<Reduction>, operand: Masked) -> Result<Operand> {
        let register = self.flat.code.new_register();
        let position = self.flat.code.instructions.len();
        self.flat.aggregates.try_push(Aggregate { reduction, operand, register, position })?;
        Ok(Operand::Register(register))
    }

    fn set_of(&mut self, items: Masked) -> Result<Operand> {
        let key = (items.value, items.is_missing);
        if let Some(&set) = self.sets.get(&key) {
            return Ok(set);
        }
        let set = self.aggregate(None, items)?;
        hash::insert(&mut self.sets, key, set)?;
        Ok(set)
    }

    fn emit(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        self.flat.code.emit(Op::Binary(operation, x, y))
    }

    // The methods below emit `condition ? then : otherwise` and the logical operations on null masks. They fold
    // constant masks, so they emit no code for values that can never be missing.

    fn select(&mut self, condition: Operand, then: Operand, otherwise: Operand) -> Result<Operand> {
        if condition == NO || then == otherwise {
            Ok(otherwise)
        } else {
            self.flat.code.emit_choice([condition, then, otherwise])
        }
    }

    fn or(&mut self, x: Operand, y: Operand) -> Result<Operand> {
        match (x, y) {
            (NO, other) | (other, NO) => Ok(other),
            _ if x == y => Ok(x),
            _ => self.emit(Max, x, y),
        }
    }

    fn and(&mut self, x: Operand, y: Operand) -> Result<Operand> {
        match (x, y) {
            (NO, _) | (_, NO) => Ok(NO),
            (YES, other) | (other, YES) => Ok(other),
            _ => self.emit(Mul, x, y),
        }
    }

    fn not(&mut self, x: Operand) -> Result<Operand> {
        if x == NO { Ok(YES) } else { self.emit(Eq, x, NO) }
    }
}
