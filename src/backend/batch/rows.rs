//! A batch as one `eval` for each row, in order.

use super::columns::Part;
use crate::error::Result;
use crate::system::memory;

/// Takes the values and the places for assigned variables, and gives the result.
pub type OneRow<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> Result<f64> + Sync);

pub fn run(one_row: OneRow, part: Part) -> Result {
    // SAFETY: the part's inputs can be read at each of its rows.
    let read = |index: usize, row: usize| unsafe { part.inputs()[index].at(row).read_unaligned() };
    let indices = 0..part.inputs().len();
    let mut values = memory::collect(indices.clone().map(|index| read(index, part.rows.start)))?;
    let varying = memory::collect(indices.filter(|&index| part.inputs()[index].stride != 0))?;
    let mut assigned = memory::filled(0.0, part.assigned().len())?;
    for row in part.rows.clone() {
        for &index in &varying {
            values[index] = read(index, row);
        }
        let result = one_row(&values, &mut assigned)?;
        for (column, &value) in
            part.assigned().iter().zip(&assigned).chain([(&part.out(), &result)])
        {
            // SAFETY: the part's outputs can be written at each of its rows.
            unsafe { column.add(row).write_unaligned(value) };
        }
    }
    Ok(())
}
