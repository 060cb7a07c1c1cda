//! The compiler, which turns a formula into register code. It uses the same stack machine as direct evaluation, but
//! the machine's stack holds operands (registers, inputs and constants) instead of numbers.
//!
//! Where direct evaluation would compute a number, the compiler emits an instruction. It folds constants and merges
//! common subexpressions as it goes, all in one linear pass.

use super::code::{Code, Instruction, Op, Operand, Register};
use super::flags::Flags;
use crate::error::{Error, Result, Status};
use crate::eval::constant::Constant;
use crate::eval::domain::{Domain, equals_any};
use crate::eval::exact::{self, Number};
use crate::eval::machine::Machine;
use crate::eval::primitives;
use crate::eval::scope::{Array, Scope};
use crate::eval::set::Set;
use crate::expr::Expr;
use crate::grammar::Rules;
use crate::grammar::callback::Callback;
use crate::grammar::formula::IntegerLiteral;
use crate::grammar::operations::{Binary, Strict, Unary};
use crate::grammar::typing::{self, ValueType};
use crate::parse::number;
use crate::system::hash::Map;
use crate::system::memory::{self, OutOfMemory, TryPush};
use crate::system::sharing::Shared;
use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hash::{Hash, Hasher};

/// Reports the errors that `compile` would report, without emitting code. So it can run where `compile` has run out
/// of memory: it needs memory only for the variables that the formula assigns.
#[cold]
pub fn check<'a>(expr: &'a Expr, scope: &mut Scope<'_, 'a>) -> Result {
    let compiler = Compiler::new(expr.rules(), scope.width(), Flags::default());
    let buffers = &mut Default::default();
    let mut machine = Machine::new(expr.rules(), &expr.text, scope, compiler, buffers);
    machine.only_check();
    expr.replay(&mut machine)?;
    machine.finish().map(drop)
}

pub fn compile<'a>(expr: &'a Expr, scope: &mut Scope<'_, 'a>, flags: Flags) -> Result<Code> {
    if flags.has(Flags::SPARSE) {
        let message = "the sparse flag applies only to a system or a gradient";
        return Err(Error::new(Status::InvalidArgument, message));
    }
    let compiler = Compiler::new(expr.rules(), scope.width(), flags);
    let buffers = &mut Default::default();
    let mut machine = Machine::new(expr.rules(), &expr.text, scope, compiler, buffers);
    expr.replay(&mut machine)?;
    let result = machine.finish()?;
    check_effects(expr, &machine.domain.code)?;
    let assigned = machine.domain.assigned()?;
    let count = assigned.len();
    machine.domain.finish(result, assigned, count)
}

/// Refuses a formula that has both an impure callback and a reduction such as `sum`. A batch makes a separate pass
/// over the rows for each reduction, so the callback's side effects would not happen row by row, in the order of
/// the formula.
pub fn check_effects(expr: &Expr, code: &Code) -> Result {
    let has_effect = code.callbacks.iter().any(|callback| !callback.pure);
    let mut nodes = expr.nodes();
    match has_effect.then(|| nodes.find(|it| it.reduces())).flatten() {
        None => Ok(()),
        Some(reduction) => {
            let message = "a formula with a reduction cannot call an impure callback; declare the callback pure, or compute the reduction in a formula of its own";
            Err(Error::at(Status::NotComputable, &*expr.text, reduction.origin(), message))
        }
    }
}

#[derive(Default)]
pub struct Compiler {
    pub code: Code,
    /// The instructions of the outermost conditional that is being compiled. They are moved to `code` only when
    /// that conditional ends. Until then we can still emit instructions that run before it, which we need in order
    /// to initialise the register of a variable that one of its branches assigns.
    conditional: Vec<Instruction>,
    open: Vec<Branch>,
    branches: u32,
    locals: Vec<Local>,
    /// The indices in `locals` of the variables whose final values the program outputs. These are the variables
    /// that the formula itself assigns, and not those inside a function that it calls.
    reported: Vec<u32>,
    /// The table for merging common subexpressions. It maps each pure operation emitted so far to its result
    /// register, and to the branch of a conditional in which it was emitted.
    done: Map<Key, (Register, BranchId)>,
    /// For each register, whether it holds a boolean. Registers past the end of the list do not.
    booleans: Vec<bool>,
    /// Whether batches will compute in single precision.
    is_single: bool,
}

struct Branch {
    result: Register,
    serial: u32,
}

/// Identifies one branch of a conditional, by its depth of nesting and a serial number that no other branch has.
#[derive(Clone, Copy)]
struct BranchId {
    depth: u32,
    serial: u32,
}

#[derive(PartialEq, Eq)]
enum Key {
    Op(Op),
    /// A call of the callback at this address, or of `fma`, with these arguments.
    Call(usize, Box<[Operand]>),
}

/// Hashes a binary operation with a single write to the hasher. A derived `Hash` would write each field separately,
/// which took a tenth of the time of compiling a formula.
impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match *self {
            Key::Op(Op::Binary(operation, x, y)) => {
                let [x, y] = [x, y].map(|operand| match operand {
                    Operand::Register(number) => u64::from(number) << 1,
                    Operand::Input(number) => u64::from(number) << 1 | 1,
                    Operand::Constant(bits) => bits,
                });
                u64::hash_slice(&[operation as u64, x, y], hasher);
            }
            Key::Op(op) => op.hash(hasher),
            Key::Call(address, ref arguments) => (address, arguments).hash(hasher),
        }
    }
}

#[derive(Clone, Copy)]
enum Local {
    /// The variable has this value on every path to the current instruction.
    Value(Operand),
    /// The variable has been assigned inside a conditional, so its value depends on which branch ran. It lives in
    /// this register, and each such assignment overwrites the register with an `Op::Set`.
    Mutable(Register),
}

impl Compiler {
    /// Creates a compiler for a formula with `width` input values.
    pub fn new(rules: &Rules, width: usize, flags: Flags) -> Self {
        let code = Code {
            width,
            compares_floats: rules.compares_floats,
            has_kinds: rules.has_kinds,
            ..Code::default()
        };
        Compiler { code, is_single: flags.has(Flags::SINGLE), ..Compiler::default() }
    }

    /// Returns the output position and the final value of each variable that the formula assigns.
    fn assigned(&self) -> Result<Vec<(usize, Operand)>> {
        Ok(memory::collect(self.reported.iter().map(|&local| self.last_value(local)).enumerate())?)
    }

    /// The value that `local` has at the end of the formula.
    pub fn last_value(&self, local: u32) -> Operand {
        match self.locals[local as usize] {
            Local::Value(value) => value,
            Local::Mutable(register) => Operand::Register(register),
        }
    }

    /// Appends the `Output` instructions, and returns the finished code. Output 0 is `result`, the formula's value.
    /// It is followed by `count` extra outputs, such as assigned variables or derivatives.
    ///
    /// Each entry of `values` is the index of an extra output, counted from 0, and the operand to write there. The
    /// entries are sorted by index. An extra output that has no entry is 0.
    pub fn finish(
        mut self,
        mut result: Operand,
        mut values: Vec<(usize, Operand)>,
        count: usize,
    ) -> Result<Code> {
        // The host may pass the same array for the inputs and the outputs, so writing an output can overwrite an
        // input. If an output is simply an input, as in `t = x`, copy that input to a register before any output is
        // written.
        let result_too = (count > 0).then_some(&mut result);
        for value in values.iter_mut().map(|(_, value)| value).chain(result_too) {
            if let Operand::Input(_) = value {
                *value = self.code.emit(Op::Copy(*value))?;
            }
        }
        self.code.outputs = 1 + count;
        self.code.omits_zeros = values.len() < count;
        for (position, value) in values {
            self.push(0, Op::Output(1 + position as u32, value))?;
        }
        self.push(0, Op::Output(0, result))?;
        // A host may keep thousands of short programs, so shrink a short instruction list to fit. For a long list,
        // the memory saved is not worth the time of copying it.
        if self.code.instructions.len() < 64 {
            self.code.instructions = memory::collect(self.code.instructions.iter().copied())?;
        }
        Ok(self.code)
    }

    fn push(&mut self, result: Register, op: Op) -> Result {
        let list =
            if self.open.is_empty() { &mut self.code.instructions } else { &mut self.conditional };
        Ok(list.try_push(Instruction { result, op })?)
    }

    fn emit(&mut self, op: Op) -> Result<Operand> {
        let result = self.code.new_register();
        self.push(result, op).and(Ok(Operand::Register(result)))
    }

    /// Emits a pure operation. If an equal operation has been emitted on every path to this point, returns its
    /// result instead.
    fn share(&mut self, key: Key, op: impl FnOnce(&mut Code) -> Result<Op>) -> Result<Operand> {
        let serial_at = |depth: u32| match depth.checked_sub(1) {
            None => Some(0),
            Some(index) => self.open.get(index as usize).map(|branch| branch.serial),
        };
        self.done
            .try_reserve(self.done.len().max(12) - self.done.len() + 1)
            .map_err(|_| OutOfMemory)?;
        let here = BranchId {
            depth: self.open.len() as u32,
            serial: self.open.last().map_or(0, |branch| branch.serial),
        };
        let fresh = (self.code.registers, here);
        #[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
        let entry = self.done.entry(key).or_insert(fresh);
        if entry.0 != fresh.0 && serial_at(entry.1.depth) == Some(entry.1.serial) {
            return Ok(Operand::Register(entry.0));
        }
        *entry = fresh;
        let op = op(&mut self.code)?;
        self.emit(op)
    }

    fn share_op(&mut self, op: Op) -> Result<Operand> {
        self.share(Key::Op(op), |_| Ok(op))
    }

    /// Returns the operand for a folded constant. An `Operand::Constant` holds only a double, which is not enough
    /// for a value such as the integer 2^60 + 1. Such a constant is loaded into a register instead, and
    /// `Code::constants` records the exact value for that register.
    fn folded(&mut self, constant: Constant) -> Result<Operand> {
        let double = Self::constant(constant.double);
        if constant.is_plain() {
            return Ok(double);
        }
        self.code.constants.try_push((self.code.registers, constant))?;
        self.code.emit(Op::Copy(double))
    }

    /// Returns `BOOLEAN` if `x` is known to be a boolean, and otherwise `DOUBLE`. The types of the inputs are not
    /// known yet, so this assumes that they are doubles. If a batch later passes integers, `DOUBLE` may be wrong,
    /// but the answer to whether `x` is a boolean still holds.
    fn type_of(&self, x: Operand) -> ValueType {
        let is_boolean = match x {
            Operand::Register(register) => self.booleans.get(register as usize) == Some(&true),
            _ => x.is_zero_or_one(),
        };
        if is_boolean { ValueType::BOOLEAN } else { ValueType::DOUBLE }
    }

    /// Records that the register `result` holds a boolean, if `value_type` says so. Returns `result`.
    fn typed(&mut self, result: Operand, value_type: ValueType) -> Result<Operand> {
        if let (Operand::Register(register), true) = (result, value_type.is_boolean()) {
            while self.booleans.len() <= register as usize {
                self.booleans.try_push(false)?;
            }
            self.booleans[register as usize] = true;
        }
        Ok(result)
    }

    /// The constants of a long list in `y in [...]` are stored in a hash set. Returns the value to store for the
    /// list item `x`, or `None` if `x` must be compared separately. That is so if `x` is not a constant, or if its
    /// value depends on whether it is computed in integers or in doubles, as that of `1 << 60` does.
    fn as_item(&self, x: Operand) -> Option<Number> {
        let constant = self.code.constant(x)?;
        let item = constant.integer.map_or(Number::Float(constant.double), Number::Integer);
        let rounded = if self.is_single { constant.float.into() } else { constant.double };
        let is_regular = match constant.value_type().numeric.is_integer() {
            true => item.double() == constant.double,
            false => exact::of(rounded).is_none() && rounded != u64::MAX as f64,
        };
        (is_regular && constant.float == constant.double as f32).then_some(item)
    }

    fn next_serial(&mut self) -> u32 {
        self.branches += 1;
        self.branches
    }
}

fn call_key(address: usize, arguments: &[Operand]) -> Result<Key> {
    Ok(Key::Call(address, memory::boxed_slice(arguments)?))
}

/// Whether dividing by `x` can be replaced by multiplying by `1 / x`, with the same bits in doubles and in float32.
/// That holds for powers of two. We also require `|x| > 1`, so that the reciprocal is not an integer. Otherwise
/// `n / 0.5` would become `n * 2`, which for an integer `n` changes the result's type from floating-point to
/// integer.
fn has_exact_reciprocal(x: f64) -> bool {
    x.abs() > 1.0 && x.to_bits() << 12 == 0 && (x.recip() as f32).is_normal()
}

impl Domain for Compiler {
    type Value = Operand;

    fn constant(number: f64) -> Operand {
        Operand::Constant(number.to_bits())
    }

    fn known_condition(value: Operand) -> Option<bool> {
        value.number().map(|value| value != 0.0)
    }

    fn number(&mut self, rules: &Rules, literal: &[u8]) -> Result<Operand> {
        match number::value(rules, literal) {
            value if value < (1_u64 << f64::MANTISSA_DIGITS) as f64 => Ok(Self::constant(value)),
            value => self.parsed_number(value, number::as_integer(rules, literal)),
        }
    }

    fn parsed_number(&mut self, value: f64, digits: IntegerLiteral) -> Result<Operand> {
        self.folded(Constant::of_literal(value, digits))
    }

    fn input(&self, index: u32) -> Operand {
        Operand::Input(index)
    }

    fn element(&mut self, array: Array, index: Operand) -> Result<Operand> {
        match index.number().map(|index| primitives::position(index, array.len)) {
            Some(Some(position)) => Ok(Operand::Input(array.first + position as u32)),
            Some(None) => Ok(Self::constant(f64::NAN)),
            None => self.share_op(Op::Element(array, index)),
        }
    }

    fn unary(&mut self, operation: Unary, x: Operand) -> Result<Operand> {
        if let Some(x) = self.code.constant(x) {
            return self.folded(Constant::unary(operation, x, self.is_single));
        }
        let operand_type = match (operation, self.type_of(x)) {
            (Unary::Invert, it) if it.is_boolean() => return self.apply(Strict::Not, &[x]),
            (Unary::Neither, it) if it.is_boolean() => return Ok(x),
            // Never treat the result of a reduction as a boolean. Even the minimum of a boolean column may be NaN,
            // if the column has no rows.
            (Unary::Reduction(_), _) => ValueType::DOUBLE,
            (_, it) => it,
        };
        let result = self.share_op(Op::Unary(operation, x))?;
        self.typed(result, typing::unary(operation, operand_type).result)
    }

    /// Emits a binary operation, or a cheaper equivalent. Each simplification here gives the same bits for all
    /// operands.
    fn binary(&mut self, operation: Binary, x: Operand, y: Operand) -> Result<Operand> {
        use Binary::*;
        if let Some(y) = self.code.constant(y)
            && let Some(x) = self.code.constant(x)
        {
            return self.folded(Constant::binary(operation, x, y, self.is_single));
        }
        let result_type = typing::binary(operation, self.type_of(x), self.type_of(y)).result;
        let are_booleans = self.type_of(x).is_boolean() && self.type_of(y).is_boolean();
        if let Some(cheaper) = operation.on_booleans().filter(|_| are_booleans) {
            let result = self
                .share(Key::Op(Op::Binary(operation, x, y)), |_| Ok(Op::Binary(cheaper, x, y)))?;
            let result = self.typed(result, result_type)?;
            return if operation == BitXor { Ok(result) } else { self.logical(result) };
        }
        match (operation, y.number()) {
            (Add | Mul, _) if y < x => self.binary(operation, y, x),
            (In, _) if self.code.constant(y).is_some() => self.binary(Eq, x, y),
            (Gt, _) => self.binary(Lt, y, x),
            (Ge, _) => self.binary(Le, y, x),
            (Mul | Pow, Some(1.0)) => Ok(x),
            (Pow, Some(2.0)) => self.binary(Mul, x, x),
            (Div, Some(divisor)) if has_exact_reciprocal(divisor) => {
                self.binary(Mul, x, Self::constant(divisor.recip()))
            }
            (Ne, Some(0.0)) if are_booleans => Ok(x),
            _ => {
                let result = self.share_op(Op::Binary(operation, x, y))?;
                self.typed(result, result_type)
            }
        }
    }

    fn logical(&mut self, result: Operand) -> Result<Operand> {
        if let Operand::Register(register) = result {
            self.code.logic.try_push(register)?;
        }
        Ok(result)
    }

    /// Emits the test `x in items`. A short list becomes a series of comparisons. For a long list, the constant
    /// items go into a hash set, and we emit a call of a callback that searches the set. Every back end can already
    /// call a callback, so none needs a new instruction.
    fn is_among(&mut self, x: Operand, items: &[Operand]) -> Result<Operand> {
        const LONGEST_COMPARED: usize = 16;
        let constants = items.iter().filter_map(|&item| self.as_item(item));
        if self.code.constant(x).is_some() || constants.clone().count() <= LONGEST_COMPARED {
            return equals_any(self, x, items);
        }
        let set = Shared::new(Set::of(constants)?)?;
        self.code.lists.try_push((self.code.callbacks.len() as u32, set.clone()))?;
        let mut search = Callback::new(move |x| set.has(Number::Float(x[0]), false).into(), true)?;
        search.any_thread = true;
        let call = self.code.call(&search, &[x])?;
        let found = self.emit(call).and_then(|found| self.typed(found, ValueType::BOOLEAN))?;
        let others =
            memory::collect(items.iter().copied().filter(|&it| self.as_item(it).is_none()))?;
        let is_other = equals_any(self, x, &others)?;
        if others.is_empty() { Ok(found) } else { self.binary(Binary::BitOr, found, is_other) }
    }

    fn fma(&mut self, operands: [Operand; 3]) -> Result<Operand> {
        match operands.map(Operand::number) {
            [Some(x), Some(y), Some(z)] => Ok(Self::constant(primitives::fma(x, y, z))),
            _ => self
                .share(call_key(0, &operands)?, |code| code.add_arguments(&operands).map(Op::Fma)),
        }
    }

    fn call(&mut self, callback: &Callback, arguments: &[Operand]) -> Result<Operand> {
        if !callback.pure {
            let call = self.code.call(callback, arguments)?;
            return self.emit(call);
        }
        // Fold a pure callback with constant arguments by calling it now. Do not do that inside a conditional: the
        // branch may never run, and the condition may be there to keep invalid arguments from the callback.
        let known = arguments.iter().map_while(|&it| Some(self.code.constant(it)?.double));
        let known = memory::collect(known)?;
        if known.len() == arguments.len() && self.open.is_empty() {
            return Ok(Self::constant(callback.call(&known)?));
        }
        let key = call_key(callback.identity(), arguments)?;
        self.share(key, |code| code.call(callback, arguments))
    }

    fn declare(&mut self, initial: Option<Operand>) -> Result<u32> {
        let local = self.declare_private()?;
        self.locals[local as usize] = Local::Value(initial.unwrap_or(Self::placeholder()));
        Ok(self.reported.try_push(local).and(Ok(local))?)
    }

    fn declare_private(&mut self) -> Result<u32> {
        self.locals.try_push(Local::Value(Self::placeholder()))?;
        Ok(self.locals.len() as u32 - 1)
    }

    fn load(&mut self, local: u32) -> Result<Operand> {
        match self.locals[local as usize] {
            Local::Value(value) => Ok(value),
            Local::Mutable(register) => self.emit(Op::Copy(Operand::Register(register))),
        }
    }

    fn store(&mut self, local: u32, value: Operand) -> Result {
        let local = local as usize;
        let register = match self.locals[local] {
            _ if self.open.is_empty() => {
                self.locals[local] = Local::Value(value);
                return Ok(());
            }
            Local::Mutable(register) => register,
            // Move the variable's old value into a register, in case this branch does not run. The copy lands
            // before the whole conditional, because the conditional's instructions are not yet in `self.code`.
            Local::Value(old) => self.code.emit(Op::Copy(old)).and(Ok(self.code.registers - 1))?,
        };
        self.locals[local] = Local::Mutable(register);
        self.push(register, Op::Set(value))
    }

    fn begin_then(&mut self, condition: Operand) -> Result {
        let result = self.code.new_register();
        let serial = self.next_serial();
        self.open.try_push(Branch { result, serial })?;
        self.push(result, Op::If(condition))
    }

    fn begin_else(&mut self, then: Operand) -> Result {
        let serial = self.next_serial();
        let branch = self.open.last_mut().expect("a conditional is open");
        let result = branch.result;
        branch.serial = serial;
        self.push(result, Op::Else(then))
    }

    fn join(&mut self, condition: Operand, [then, otherwise]: [Operand; 2]) -> Result<Operand> {
        let result = self.open.pop().expect("a conditional is open").result;
        if self.open.is_empty() {
            self.code
                .instructions
                .try_reserve(self.conditional.len())
                .map_err(OutOfMemory::from)?;
            #[allow(clippy::disallowed_methods, reason = "the room is reserved first")]
            self.code.instructions.append(&mut self.conditional);
        }
        let operands = self.code.add_arguments(&[condition, then, otherwise])?;
        self.push(result, Op::End(operands))?;
        self.typed(Operand::Register(result), self.type_of(then).either(self.type_of(otherwise)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::Grammar;
    use Operand::{Input, Register as R};

    fn ops(formula: &str) -> Vec<Op> {
        let expr = Grammar::math().parse(formula).unwrap();
        let buffers = &mut Default::default();
        let mut scope = Scope::with_inputs(buffers, &["a", "b"]).unwrap();
        compile(&expr, &mut scope, Flags::default())
            .unwrap()
            .instructions
            .iter()
            .map(|instruction| instruction.op)
            .collect()
    }

    #[test]
    fn exact_instructions() {
        let k = Compiler::constant;
        let a = Input(0);
        let b = Input(1);
        let mul = |x, y| Op::Binary(Binary::Mul, x, y);
        let sum = Op::Binary(Binary::Add, a, b);
        let table = [
            ("2 * 3 + 1", vec![Op::Output(0, k(7.0))]),
            ("0 ? sin(a) : b", vec![Op::Output(0, b)]),
            ("a * 0", vec![mul(a, k(0.0)), Op::Output(0, R(0))]),
            ("a / 4", vec![mul(a, k(0.25)), Op::Output(0, R(0))]),
            ("a / 3", vec![Op::Binary(Binary::Div, a, k(3.0)), Op::Output(0, R(0))]),
            ("(a + b) * (b + a)", vec![sum, mul(R(0), R(0)), Op::Output(0, R(1))]),
            (
                "t = a + b; t^2",
                vec![sum, mul(R(0), R(0)), Op::Output(1, R(0)), Op::Output(0, R(1))],
            ),
        ];
        for (formula, expected) in table {
            assert_eq!(ops(formula), expected, "{formula}");
        }
    }

    #[test]
    fn sharing_stops_at_the_end_of_a_branch() {
        let sines = |formula| ops(formula).iter().filter(|op| matches!(op, Op::Unary(..))).count();
        assert_eq!(sines("sin(a) + (b ? sin(a) : -1)"), 1);
        assert_eq!(sines("(b ? sin(a) : sin(a)) + sin(a)"), 3);
    }
}
