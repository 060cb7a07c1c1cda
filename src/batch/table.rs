//! A call's arrays as the columns of one batch. The rows are the result's items, in the order in which they
//! lie in memory.

use super::array::{Array, Role};
use super::overlap;
use super::strided::Strided;
use crate::batch::types::Input;
use crate::error::{Error, Message, Result, Status};
use crate::eval::whole::Number;
use crate::system::memory::{self, TryPush};
use crate::system::scratch::{Room, Scratch};
use core::cmp::Reverse;

/// Up to so many columns, and so many dimensions, take no memory from the heap.
pub const COLUMNS: usize = memory::inline(64);
const AXES: usize = 4;

/// Columns that are known to be valid, and to overlap in no harmful way.
pub struct Table<'a> {
    /// Of the result's axes, but for those of length 1. The first runs fastest.
    pub lengths: &'a [usize],
    pub rows: usize,
    pub inputs: &'a [Strided<'a>],
    /// The result, and then the assigned variables if the caller wants them. They are contiguous.
    pub outputs: &'a [Strided<'a>],
    /// Whether an output is an input too.
    #[cfg_attr(small_core, expect(dead_code, reason = "a row is read before it is written"))]
    pub is_in_place: bool,
    arrays: &'a [Array<'a>],
}

// SAFETY: threads reach the columns only by rows, and no two have a row in common.
unsafe impl Sync for Table<'_> {}

impl Table<'_> {
    /// Hands `run` the table of `arrays`, of which the first `width` are inputs. The rows are the items of `out`.
    ///
    /// # Safety
    /// Each of the `arrays` has the values of its shape, which nothing else writes meanwhile.
    pub unsafe fn with(
        arrays: &[Array],
        width: usize,
        out: &Array,
        run: impl FnOnce(&Table) -> Result,
    ) -> Result {
        let rooms = (&mut Room::<_, AXES>::default(), &mut Room::<_, AXES>::default());
        let (rows, mut order, mut lengths) =
            (out.len()?, Scratch::new(rooms.0), Scratch::new(rooms.1));
        let backs = (0..).zip(out.shape.iter().rev()).filter(|&(_, &len)| len != 1);
        backs.into_iter().try_for_each(|(back, _)| order.try_push(back))?;
        order.sort_unstable_by_key(|&back| (out.step(back).unsigned_abs(), Reverse(back)));
        order
            .iter()
            .try_for_each(|back| lengths.try_push(out.shape[out.shape.len() - 1 - back]))?;

        let room = &mut Room::<_, { COLUMNS * AXES }>::default();
        let mut steps = Scratch::new(room);
        for array in arrays {
            array.check_broadcast(out.shape)?;
            order.iter().try_for_each(|&back| steps.try_push(array.step(back)))?;
        }
        let rooms = (&mut Room::<_, COLUMNS>::default(), &mut Room::<_, COLUMNS>::default());
        let (mut columns, mut singles) = (Scratch::new(rooms.0), Scratch::new(rooms.1));
        singles.fill_to(width, 0_u64)?;
        let singles = singles.as_mut_ptr();
        for (index, &Array { data, kind, role, number, shape, .. }) in arrays.iter().enumerate() {
            let mut column =
                Strided { data, kind, steps: &steps[index * order.len()..][..order.len()] };
            if index >= width {
                let [run, _] = column.runs(&lengths);
                let is_dense = rows <= 1 || (run.len, run.stride) == (rows, kind.size() as isize);
                if !is_dense || shape != out.shape {
                    return Err(invalid(
                        "the outputs must be contiguous, and all laid out alike".into(),
                    ));
                }
            } else if column.axes() == 0 {
                // An output may lie over it.
                column = Strided { data: singles.wrapping_add(index).cast(), kind, steps: &[] };
                if rows > 0 {
                    // SAFETY: the array has a first value, and no type is larger than the copy.
                    unsafe { copy_one(data, column.data.cast_mut(), kind.size()) };
                }
            } else if role == Role::Constant {
                return Err(invalid(format!(
                    "column {number} is said to be a constant, but is not one value"
                )));
            }
            columns.try_push(column)?;
        }
        let (inputs, outputs) = columns.split_at(width);
        let is_in_place = rows > 0 && overlap::check(inputs, outputs, arrays, &lengths, rows)?;
        run(&Table { lengths: &lengths, rows, inputs, outputs, is_in_place, arrays })
    }

    /// What a plan must know of each input. If it `is_flat`, it takes all the axes for one.
    pub fn described(&self, is_flat: bool) -> impl Iterator<Item = Input> {
        self.inputs.iter().zip(self.arrays).map(move |(column, array)| Input {
            kind: column.kind,
            is_constant: array.role == Role::Constant,
            axes: if is_flat { (!column.steps.is_empty()).into() } else { column.axes() },
        })
    }

    /// That of the caller's value which an input stands for.
    pub fn number(&self, input: usize) -> u32 {
        self.arrays[input].number
    }

    /// # Panics
    /// If there is no such input, or no such row.
    #[inline]
    pub fn read(&self, input: u32, row: usize) -> Number {
        assert!(row < self.rows);
        // SAFETY: every input has all the rows.
        unsafe { self.inputs[input as usize].read(self.lengths, row) }
    }
}

/// # Safety
/// Both have so many bytes, which are those of a type.
#[inline]
pub unsafe fn copy_one(from: *const u8, to: *mut u8, size: usize) {
    // SAFETY: the caller's promise. With the size a constant, there is no call.
    unsafe {
        match size {
            1 => from.copy_to(to, 1),
            2 => from.copy_to(to, 2),
            4 => from.copy_to(to, 4),
            _ => from.copy_to(to, 8),
        }
    }
}

#[cold]
fn invalid(message: Message) -> Error {
    Error::new(Status::InvalidArgument, message)
}
