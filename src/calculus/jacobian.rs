//! Compiles chosen results of a formula together with their Jacobian. A gradient is the case of one result.

use super::checkpoints;
use super::dependence::Dependence;
use super::messages;
use super::reverse::{Differentiator, Recording};
use crate::compile::code::{Code, JacobianEntry, Operand};
use crate::compile::compiler::{Compiler, check_effects};
use crate::compile::flags::Flags;
use crate::compile::streamline::streamline;
use crate::error::Result;
use crate::eval::machine::Machine;
use crate::eval::scope::{Binding, Scope};
use crate::expr::Expr;
use crate::grammar::Rules;
use crate::grammar::row::Category;
use crate::system::hash::{self, Map};
use crate::system::memory::{self, TryPush};
use alloc::vec::Vec;
use core::ops::Range;

/// The most entries that a dense Jacobian of a formula with several results may have. That is enough for 2048 rows
/// by 2048 columns.
const MAX_DENSE_ENTRIES: usize = 1 << 22;
/// The most entries that any Jacobian may have, not counting those that are structurally zero.
const MAX_SPARSE_ENTRIES: usize = 1 << 24;
/// A dense Jacobian has to store its structural zeros, which are the entries known at compile time to be 0. If
/// there are at most this many, each is written by an instruction of its own. If there are more, it is quicker to
/// clear all the outputs first.
const MAX_WRITTEN_ZEROS: usize = 32;

/// Compiles a gradient. The code's outputs are the formula's value, and then the derivatives with respect to `by`.
pub fn compile_gradient<'a>(
    expr: &'a Expr,
    scope: &mut Scope<'_, 'a>,
    by: &[&str],
    flags: Flags,
) -> Result<Code> {
    let mut columns = Vec::new();
    for name in by {
        inputs_named(expr.rules(), scope, name)?.try_for_each(|input| columns.try_push(input))?;
    }
    let buffers = &mut Default::default();
    let compiler = Compiler::new(expr.rules(), scope.width(), flags);
    let machine = Machine::new(expr.rules(), &expr.text, scope, compiler, buffers);
    let recording = record(expr, machine)?;
    let value = recording.value;
    let mut code = compile_jacobian(recording, &[], &[value], &columns, flags)?;
    code.write_omitted_zeros()?;
    Ok(code)
}

/// Compiles a system, which is a formula that assigns several results. The code's outputs are the formula's value,
/// then the assigned variables that `results` names, and then the Jacobian of those variables with respect to `by`.
pub fn compile_system<'a>(
    expr: &'a Expr,
    scope: &mut Scope<'_, 'a>,
    results: &[&str],
    by: &[&str],
    flags: Flags,
) -> Result<Code> {
    let columns = distinct_inputs(expr.rules(), scope, by)?;
    let is_dense = !flags.has(Flags::SPARSE);
    if is_dense && results.len().saturating_mul(columns.len()) > MAX_DENSE_ENTRIES {
        return Err(messages::too_dense(results.len(), columns.len(), MAX_DENSE_ENTRIES));
    }
    let buffers = &mut Default::default();
    let compiler = Compiler::new(expr.rules(), scope.width(), flags);
    let machine = Machine::new(expr.rules(), &expr.text, scope, compiler, buffers);
    let recording = record(expr, machine)?;
    let results = last_values(&recording.machine, results)?;
    let mut code = compile_jacobian(recording, &results, &results, &columns, flags)?;
    code.streamline = Some(streamline);
    if code.outputs <= 1 + results.len() + code.pattern.len() + MAX_WRITTEN_ZEROS {
        code.write_omitted_zeros()?;
    }
    Ok(code)
}

/// Compiles the formula's value, without any derivatives yet. For each register, it also records which node of the
/// syntax tree that register was compiled from.
fn record<'m, 'r, 'a>(
    expr: &'a Expr,
    mut machine: Machine<'m, 'r, 'a, Compiler>,
) -> Result<Recording<'m, 'r, 'a>> {
    let mut origins = Vec::new();
    for visit in expr.traverse() {
        visit.replay(&mut machine)?;
        while origins.len() < machine.domain.code.registers as usize {
            origins.try_push(visit.node.index())?;
        }
    }
    let value = machine.finish()?;
    check_effects(expr, &machine.domain.code)?;
    Ok(Recording { expr, machine, value, origins })
}

/// Adds the derivatives to the formula's code, and finishes that code. Its outputs are the formula's value, then
/// the values in `leading`, and then the Jacobian. The Jacobian has a row for each value in `results`, and a column
/// for each input in `columns`.
fn compile_jacobian(
    recording: Recording,
    leading: &[Operand],
    results: &[Operand],
    columns: &[u32],
    flags: Flags,
) -> Result<Code> {
    let dependence = Dependence::of(&recording.machine.domain.code, columns)?;
    let value = recording.value;
    let mut differentiator = Differentiator::new(recording, &dependence)?;
    checkpoints::differentiate_shared_values(&mut differentiator, &dependence, results)?;
    let entries = nonzero_entries(&mut differentiator, results, columns)?;
    let mut compiler = differentiator.finish()?;

    let is_sparse = flags.has(Flags::SPARSE);
    let mut outputs = memory::collect(leading.iter().copied().enumerate())?;
    for (rank, &(entry, derivative)) in entries.iter().enumerate() {
        let dense_position = entry.row as usize * columns.len() + entry.column as usize;
        let position = if is_sparse { rank } else { dense_position };
        outputs.try_push((leading.len() + position, derivative))?;
    }
    let stored_entries = if is_sparse { entries.len() } else { results.len() * columns.len() };
    compiler.code.pattern = memory::collect(entries.iter().map(|&(entry, _)| entry))?;
    compiler.finish(value, outputs, leading.len() + stored_entries)
}

/// Emits the code for each entry of the Jacobian that can be nonzero. Returns those entries in row-major order,
/// each with the operand that holds its value.
fn nonzero_entries(
    differentiator: &mut Differentiator,
    results: &[Operand],
    columns: &[u32],
) -> Result<Vec<(JacobianEntry, Operand)>> {
    // The caller may ask for the derivative with respect to the same input twice, so one input can have several
    // columns of the Jacobian.
    let mut columns_by_input = memory::collect(columns.iter().copied().zip(0..))?;
    columns_by_input.sort_unstable();
    let mut entries = Vec::new();
    for (row, &result) in (0..).zip(results) {
        let row_start = entries.len();
        for (input, derivative) in differentiator.gradient_of(result)? {
            let first = columns_by_input.partition_point(|&(other, _)| other < input);
            for &(_, column) in columns_by_input[first..].iter().take_while(|it| it.0 == input) {
                entries.try_push((JacobianEntry { row, column }, derivative))?;
            }
        }
        entries[row_start..].sort_unstable_by_key(|(entry, _)| entry.column);
        if entries.len() > MAX_SPARSE_ENTRIES {
            return Err(messages::too_many_entries(MAX_SPARSE_ENTRIES));
        }
    }
    Ok(entries)
}

/// The last value that the formula assigns to each of the variables `names`.
fn last_values(machine: &Machine<Compiler>, names: &[&str]) -> Result<Vec<Operand>> {
    let mut seen = Map::default();
    memory::try_collect(names.iter().map(|&name| {
        let problem = match machine.scope.get(name) {
            Some(Binding::Local(local)) => match hash::insert(&mut seen, local, ())? {
                None => return Ok(machine.domain.last_value(local)),
                Some(()) => "is given twice",
            },
            Some(_) => "is an input, and the formula never assigns it",
            None => "is never assigned by the formula",
        };
        Err(messages::bad_result(name, problem))
    }))
}

/// The inputs that the names in `by` stand for, in order. No input may be named twice.
fn distinct_inputs(rules: &Rules, scope: &Scope, by: &[&str]) -> Result<Vec<u32>> {
    let mut inputs = Vec::new();
    let mut seen = Map::default();
    for name in by {
        for input in inputs_named(rules, scope, name)? {
            if hash::insert(&mut seen, input, ())?.is_some() {
                return Err(messages::bad_variable(name, "it is given twice"));
            }
            inputs.try_push(input)?;
        }
    }
    Ok(inputs)
}

/// The inputs that `name` stands for: one for `x` or `p[1]`, and one for each element of an array `p`.
fn inputs_named(rules: &Rules, scope: &Scope, name: &str) -> Result<Range<u32>> {
    let (base, index) = match scope.get(name) {
        Some(_) => (name, ""),
        None => messages::split_subscript(name).unwrap_or((name, "")),
    };
    match (scope.get(base), index.parse::<u32>()) {
        (Some(Binding::Input(input)), _) if index.is_empty() => Ok(input..input + 1),
        (Some(Binding::Array(array)), Ok(index)) if index < array.len => {
            Ok(array.first + index..array.first + index + 1)
        }
        (Some(Binding::Array(array)), _) if index.is_empty() => {
            Ok(array.first..array.first + array.len)
        }
        (Some(Binding::Array(array)), _) => {
            let last = array.len - 1;
            let problem =
                format!("that array has the elements 0 to {last}; for all, give its name alone");
            Err(messages::bad_variable(name, problem))
        }
        (None, _) if rules.has(name, Category::Constant) => {
            let problem = "it is a constant; to vary it, name it among the inputs";
            Err(messages::bad_variable(name, problem))
        }
        _ => Err(messages::bad_variable(name, "it is none of the inputs")),
    }
}
