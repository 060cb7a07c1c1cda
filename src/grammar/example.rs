//! Writes an operation in the current grammar's own syntax, so that a hint suggests only what the grammar accepts.

use super::operations::Builtin;
use super::rough;
use super::row::{Category, Row};
use super::rules::Rules;
use crate::error::Message;

impl Rules {
    /// Returns the first operator or function that computes `builtin` with this number of operands.
    pub fn row_for(&self, builtin: Builtin, operands: u32) -> Option<&Row> {
        let mut rows = self.table.rows().map(|(_, row)| row);
        rows.find(|row| row.builtin() == Some(builtin) && row.accepts(operands))
    }

    /// Writes `builtin` applied to the operand `x` and an optional second operand, as in `sqrt(x)` or `x^2`.
    pub fn example(&self, builtin: Builtin, x: &str, second: Option<&str>) -> Option<Message> {
        let row = self.row_for(builtin, 1 + u32::from(second.is_some()))?;
        let spelling = &*row.spelling;
        let argument = rough::unbracketed(self, x);
        Some(match (row.category, second) {
            (Category::Function, None) => format!("{spelling}({argument})"),
            (Category::Function, Some(y)) => {
                format!("{spelling}({argument}{} {y})", self.separator())
            }
            (Category::Prefix, _) => format!("{spelling} {x}"),
            (_, None) => format!("{x} {spelling}"),
            (_, Some(y)) if spelling == "^" => format!("{x}^{y}"),
            (_, Some(y)) => format!("{x} {spelling} {y}"),
        })
    }

    /// Whether the grammar has an infix operator with this spelling, and that operator computes `builtin`.
    pub fn infix_means(&self, spelling: &str, builtin: Builtin) -> bool {
        self.builtin(self.find(spelling, Category::Infix)) == Some(builtin)
    }
}
