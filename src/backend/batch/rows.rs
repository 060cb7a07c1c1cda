//! A batch as one `eval` for each row, in order.

use super::columns::Part;
use crate::error::Result;
use crate::system::memory;

/// Takes the values and the places for assigned variables, and gives the result.
pub type OneRow<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> Result<f64> + Sync);

pub fn run(one_row: OneRow, part: Part) -> Result {
    // SAFETY: it is called with the part's rows only.
    let read = |index: usize, row: usize| unsafe { part.read(index, row) };
    let indices = 0..part.inputs().len();
    let mut values = memory::collect(indices.clone().map(|index| read(index, part.rows.start)))?;
    let varying = memory::collect(indices.filter(|&index| !part.inputs()[index].is_repeated()))?;
    let mut results = memory::filled(0.0, part.outputs().len())?;
    for row in part.rows.clone() {
        for &index in &varying {
            values[index] = read(index, row);
        }
        results[0] = one_row(&values, &mut results[1..])?;
        for (column, &value) in part.outputs().iter().zip(&results) {
            // SAFETY: the part's outputs can be written at each of its rows.
            unsafe { column.kind.write(column.skip(row).data.cast_mut(), value) };
        }
    }
    Ok(())
}
