//! Checks that the shapes of a call's arrays are compatible. Also finds how many rows a pass (one loop over the
//! arrays) has, and in which order it visits them.
//!
//! The general checks of broadcasting and overlap are too slow for a call with few rows. So `as_columns` first tries
//! the usual case, in which the arrays are contiguous, one-dimensional and of the same length. Anything else goes to
//! the general checks in `grid_of` and `overlap.rs`, and only those report errors.

use super::array::{Array, column_number};
use super::grid::{Axis, Grid};
use super::pass::Pass;
use super::types::Type;
use crate::error::{Fault, Result, Status};
use crate::system::scratch::{InlineBuffer, Scratch};

/// Arrays with up to this many dimensions need no memory from the heap.
pub const AXES_ON_STACK: usize = 8;

/// One of the arrays that a pass reads or writes.
#[derive(Clone, Copy)]
pub struct PlannedArray {
    /// The array's index among the call's arrays.
    pub index: usize,
    /// The size of one element, in bytes.
    pub size: usize,
}

/// The result of [`as_columns`], for a call whose arrays are all scalars or contiguous columns of `rows` elements.
#[derive(Clone, Copy)]
pub struct Columns {
    pub rows: usize,
    /// Whether the output is also one of the inputs.
    pub is_in_place: bool,
}

/// Recognises the common simple call, and returns `None` for any other. In a simple call, the arrays that vary are
/// contiguous columns of the same length, and there is at most one output. That output either is exactly one of the
/// input columns, or overlaps no input.
#[inline(always)]
pub fn as_columns(pass: &Pass, arrays: &[Array]) -> Option<Columns> {
    let PlannedArray { index, size: output_size } = pass.leader?;
    let leader = &arrays[index];
    let rows = leader.len;
    let dimensions = leader.shape.len();
    if dimensions > 1 || !leader.is_contiguous || rows > isize::MAX as usize / size_of::<u64>() {
        return None;
    }
    // A pass that writes nothing gets an empty range at the address 0, which overlaps no array.
    let written = if output_size == 0 { 0 } else { leader.data.addr() };
    let written_end = written.wrapping_add(rows * output_size);
    let is_apart = |array: &Array, bytes: usize| {
        let start = array.data.addr();
        start >= written_end || start.wrapping_add(bytes) <= written
    };

    let mut is_in_place = false;
    for column in &pass.columns {
        let array = &arrays[column.index];
        if array.len != rows || array.shape.len() != dimensions || !array.is_contiguous {
            return None;
        }
        if !is_apart(array, rows * column.size) {
            is_in_place = true;
            (array.data.addr() == written && column.size == output_size).then_some(())?;
        }
    }
    for shared in &pass.shared_arrays {
        let array = &arrays[shared.index];
        // Scalars and lookup tables have an empty shape. A lookup table must be contiguous, because the overlap test
        // below computes its size from its length.
        let fits = match array.shape.len() {
            0 => array.is_contiguous,
            own => own == dimensions && (array.len == rows || array.len == 1),
        };
        let elements = array.signature.table_len().unwrap_or(1) as usize;
        if !fits || !is_apart(array, elements * shared.size) {
            return None;
        }
    }
    Some(Columns { rows, is_in_place })
}

/// Checks the shapes of the arrays by the general rules of broadcasting. Returns the [`Grid`], which gives the number
/// of rows and the order in which to visit them. `axes` is an empty buffer in which the grid stores its axes.
#[inline(never)]
pub fn grid_of<'a>(
    pass: &Pass,
    arrays: &[Array],
    axes: &'a mut Scratch<Axis>,
) -> Result<Grid<'a>, Fault> {
    if pass.writes_arrays() {
        let result = &arrays[pass.first_output];
        result.check_size()?;
        check_shapes(pass, arrays)?;
        let grid = Grid::following(result, axes)?;
        check_outputs(arrays, pass.first_output, &grid)?;
        return Ok(grid);
    }
    let buffer = &mut InlineBuffer::<_, AXES_ON_STACK>::default();
    let mut shape = Scratch::new(buffer);
    broadcast_shapes(pass, arrays, &mut shape)?;
    // There is no output array whose memory order the loop could follow. So follow an input that already has the full
    // broadcast shape, or use row-major order if there is no such input.
    let mut inputs = whole_arrays(pass).map(|index| &arrays[index]);
    let leader = match inputs.find(|array| array.shape.iter().eq(shape.iter())) {
        Some(array) => array,
        None => &Array::contiguous(core::ptr::null::<u8>(), Type::Bool, &shape),
    };
    leader.check_size()?;
    whole_arrays(pass).try_for_each(|index| check_broadcast(arrays, index, &shape))?;
    Ok(Grid::following(leader, axes)?)
}

/// Checks that the inputs of `pass`, which must be the pass that writes the outputs, broadcast to the shape of the
/// first output.
#[inline]
pub fn check_shapes(pass: &Pass, arrays: &[Array]) -> Result<(), Fault> {
    let shape = arrays[pass.first_output].shape;
    whole_arrays(pass).try_for_each(|index| check_broadcast(arrays, index, shape))
}

/// The indices of the call's arrays that are inputs of the pass, in order.
fn whole_arrays(pass: &Pass) -> impl Iterator<Item = usize> {
    pass.sources.iter().filter_map(|source| source.array()).map(|index| index as usize)
}

/// The largest number of dimensions among the pass's input arrays.
pub fn dimensions(pass: &Pass, arrays: &[Array]) -> usize {
    whole_arrays(pass).map(|index| arrays[index].shape.len()).max().unwrap_or(0)
}

/// Finds the shape to which the pass's inputs broadcast together. It does not detect incompatible shapes, which
/// `check_broadcast` reports afterwards.
fn broadcast_shapes(
    pass: &Pass,
    arrays: &[Array],
    shape: &mut Scratch<usize>,
) -> Result<(), Fault> {
    shape.fill_to(dimensions(pass, arrays), 1)?;
    for index in whole_arrays(pass) {
        for (common, &own) in shape.iter_mut().rev().zip(arrays[index].shape.iter().rev()) {
            if *common == 1 {
                *common = own;
            }
        }
    }
    Ok(())
}

fn check_broadcast(arrays: &[Array], index: usize, shape: &[usize]) -> Result<(), Fault> {
    if arrays[index].broadcasts_to(shape) {
        return Ok(());
    }
    let own = arrays[index].shape;
    let fault =
        fault!(Status::InvalidArgument, "the shape {own:?} does not broadcast to {shape:?}");
    Err(fault.about_column(column_number(arrays, index)))
}

/// Checks that every output has the same shape as the first output, and that its elements are contiguous in the order
/// in which `grid` visits them.
fn check_outputs(arrays: &[Array], first_output: usize, grid: &Grid) -> Result<(), Fault> {
    let shape = arrays[first_output].shape;
    for (index, output) in arrays.iter().enumerate().skip(first_output) {
        let is_dense = grid.rows <= 1 || grid.is_dense(output);
        if !is_dense || !output.shape.iter().eq(shape) {
            check_broadcast(arrays, index, shape)?;
            return Err(fault!(
                Status::InvalidArgument,
                "the outputs must be contiguous, and all laid out alike"
            ));
        }
    }
    Ok(())
}
