//! Runs the *lookups*, which are the three kinds of instruction that have no SIMD kernel: a subscript such as `v[i]`,
//! a membership test with `in`, and a call to a callback. They fetch their results from memory or from the host, one
//! row at a time.

use super::array::Array;
use super::call::{Call, Outcome};
use super::callbacks;
use super::kernels::args::KernelArgs;
use super::lower::code::Operation;
use super::pass::Source;
use super::types::Type;
use crate::eval::exact::Number;
use crate::eval::primitives;
use crate::eval::scope;
use crate::eval::set::Set;

pub fn is_lookup(operation: Operation) -> bool {
    matches!(operation, Operation::Element(..) | Operation::Search(..) | Operation::Call(..))
}

/// Runs a subscript, a set search or a callback on one block of rows. `element` is the instruction's element type,
/// and `first_row` is the number of the block's first row within the whole pass.
///
/// `read_argument(index, row, values)` must fill `values` with one argument of a callback, for consecutive rows of
/// the block starting at `row`. The arguments of all the callbacks in the loop form one list, and `index` is a
/// position in that list.
///
/// # Safety
/// `args` is valid, and is for a lookup of the call's current pass.
#[inline(never)]
pub unsafe fn run(
    call: &Call,
    args: &KernelArgs,
    element: Type,
    first_row: usize,
    read_argument: &dyn Fn(usize, usize, &mut [f64]),
) -> Outcome {
    // SAFETY: the caller promises that `args` is valid.
    unsafe {
        match args.operation {
            Operation::Element(array, index_type) => {
                let input = array.first as usize;
                match call.pass.sources[input] {
                    Source::Array(index) if call.pass.inputs[input].table_len.is_some() => {
                        subscript_table(
                            args,
                            &call.arrays[index as usize],
                            index_type,
                            element,
                            || call.warnings.blame(array.first),
                        )
                    }
                    _ => subscript_inputs(call, args, array, element, first_row),
                }
            }
            Operation::Search(list, as_floats) => {
                search(args, call.set(list as usize), element, as_floats)
            }
            Operation::Call(callback, arguments) => {
                let callback = &call.code.callbacks[callback as usize];
                let own_argument = |position, row, values: &mut [f64]| {
                    read_argument(arguments.first as usize + position, row, values)
                };
                let count = arguments.len as usize;
                return callbacks::run(call, callback, args, count, &own_argument);
            }
            _ => unreachable!("the operation is a lookup"),
        }
    }
    Ok(())
}

/// Computes `table[index]` for each row. The results are doubles or 64-bit integers, depending on `element`. An
/// index out of range gives the bits of NaN. `on_rounding` is called if an entry has to be rounded to become a
/// double.
///
/// # Safety
/// `args` is valid, and its operand has the type `index_type`.
unsafe fn subscript_table(
    args: &KernelArgs,
    table: &Array,
    index_type: Type,
    element: Type,
    on_rounding: impl Fn(),
) {
    macro_rules! by_type {
        ($($name:ident),*) => {
            match table.element() {
                $(Type::$name => {
                    // SAFETY: `gather` passes the address of an entry.
                    let read = |address| unsafe { Type::$name.read(address) };
                    let as_integer = |address| read(address).integer().unwrap_or(0) as u64;
                    let as_double = |address| {
                        if Type::$name.size() == 8 && !read(address).is_double() {
                            on_rounding();
                        }
                        read(address).double().to_bits()
                    };
                    let is_integer = !matches!(Type::$name, Type::Double | Type::Float) && element != Type::Double;
                    // SAFETY: the caller's promise is the same.
                    unsafe {
                        match is_integer {
                            true => gather(args, table, index_type, as_integer),
                            false => gather(args, table, index_type, as_double),
                        }
                    }
                })*
            }
        };
    }
    by_type!(Double, Float, Bool, Int8, Int16, Int32, Int64, Uint8, Uint16, Uint32, Uint64)
}

/// Writes one table entry for each row's index, or the bits of NaN if that index is out of range. `convert` takes
/// the address of an entry, and returns the bits to write.
///
/// # Safety
/// `args` is valid, and its operand has the type `index_type`.
#[inline(never)]
unsafe fn gather(
    args: &KernelArgs,
    table: &Array,
    index_type: Type,
    convert: impl Fn(*const u8) -> u64,
) {
    let start = table.data;
    let stride = table.table_stride();
    let len = table.signature.table_len().expect("the array is a table");
    let indices = args.operands[0];
    let entry = |position: Option<usize>| match position {
        Some(position) => convert(start.wrapping_offset(stride.wrapping_mul(position as isize))),
        None => f64::NAN.to_bits(),
    };
    // SAFETY: `args` holds these rows.
    unsafe {
        if index_type == Type::Double {
            args.write_rows(|row| entry(primitives::position(indices.get(row), len)));
        } else {
            // Read as a `u64`, a negative index is huge, so one comparison checks both bounds.
            let position = |index: u64| (index < len.into()).then_some(index as usize);
            args.write_rows(|row| entry(position(indices.get(row))));
        }
    }
}

/// Computes `array[index]` for each row, where the array's elements were passed as separate inputs and not as one
/// lookup table. Each element may vary from row to row.
///
/// # Safety
/// `args` is valid, and its operand holds doubles.
unsafe fn subscript_inputs(
    call: &Call,
    args: &KernelArgs,
    array: scope::Array,
    element: Type,
    first_row: usize,
) {
    let read = |index, row| match call.subscript(array, index, first_row + row) {
        None => f64::NAN.to_bits(),
        Some((_, Number::Integer(x))) if element != Type::Double => x as u64,
        Some((input, value)) => {
            if !value.is_double() {
                call.warnings.blame(input);
            }
            value.double().to_bits()
        }
    };
    // SAFETY: `args` holds these rows.
    unsafe { args.write_rows(|row| read(args.operands[0].get(row), row)) }
}

/// Writes a mask that says whether each value is in the set.
///
/// # Safety
/// `args` is valid, and its operand has the type `element`.
unsafe fn search(args: &KernelArgs, set: &Set, element: Type, as_floats: bool) {
    let values = args.operands[0];
    let mask = |x: Number| -i64::from(set.has(x, as_floats));
    // SAFETY: `args` holds these rows.
    unsafe {
        match element {
            Type::Double => args.write_rows(|row| mask(Number::Float(values.get(row)))),
            Type::Int64 => {
                args.write_rows(|row| mask(Number::Integer(values.get::<i64>(row).into())))
            }
            _ => args.write_rows(|row| mask(Number::Integer(values.get::<u64>(row).into()))),
        }
    }
}
