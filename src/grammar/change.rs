//! Changes to a grammar. A change that would make it contradictory is refused and has no effect.

use super::characters::{is_symbol, is_word, same_letters};
use super::meaning::Meaning;
use super::operations::{Builtin, IF, VARIADIC};
use super::row::{Category, Does, Fixity, Row};
use super::table::Id;
use super::{Grammar, Implicit, Rules};
use crate::error::{Error, Result, Status, quoted};
use alloc::borrow::ToOwned;
use core::ops::RangeInclusive;

const MAX_PRECEDENCE: u32 = 10_000;
/// Spans are 32-bit offsets, and folding appends text of its own.
const MAX_LIMIT: usize = 1 << 30;

macro_rules! refuse_if {
    ($condition:expr, $($reason:tt)+) => {
        if $condition {
            return Err(Error::new(Status::InvalidDefinition, format!($($reason)+)));
        }
    };
}

impl Grammar {
    /// Adds an operator, or changes the one of this spelling and category.
    ///
    /// The spelling is a run of symbols or one word. A higher precedence, up to 10,000, binds
    /// tighter. Infix operators of one precedence must group the same way.
    pub fn define_operator(
        &mut self,
        spelling: &str,
        fixity: Fixity,
        precedence: u32,
        meaning: Meaning,
    ) -> Result {
        refuse_if!(
            precedence > MAX_PRECEDENCE,
            "precedence {precedence} is above {MAX_PRECEDENCE}"
        );
        let row = Row::operator(spelling.to_owned().into(), fixity, precedence, meaning.0);
        check_operator(self.rules(), &row)?;
        self.define(row)?;
        self.rules_mut().note_marked_words();
        Ok(())
    }

    /// Adds or changes a function. With `u32::MAX` as the upper bound it is variadic.
    pub fn define_function(
        &mut self,
        name: &str,
        arguments: RangeInclusive<u32>,
        meaning: Meaning,
    ) -> Result {
        let (fewest, most) = arguments.into_inner();
        refuse_if!(fewest > most, "{} cannot take from {fewest} to {most} arguments", quoted(name));
        let row = Row::function(name.to_owned().into(), (fewest, most), meaning.0);
        refuse_if!(row.assigns(), "only an operator can assign, not the function {}", quoted(name));
        self.define(row)
    }

    /// Adds or changes a constant. A variable of the same name shadows it.
    pub fn define_constant(&mut self, name: &str, value: f64) -> Result {
        self.define(Row::constant(name.to_owned().into(), value))
    }

    /// Removes a definition. It is an error if there is none.
    pub fn remove(&mut self, spelling: &str, category: Category) -> Result {
        let rules = self.rules();
        let id = rules.find(spelling, category);
        refuse_if!(id == Id::NONE, "{} is not {}", quoted(spelling), category.noun());
        refuse_if!(
            rules.implicit != Implicit::Off && id == rules.find("*", Category::Infix),
            "implicit multiplication needs `*`; turn it off first"
        );
        self.rules_mut().table.remove(id);
        Ok(())
    }

    /// Reads `2x`, `2(a+b)` and `(a)(b)` as uses of the infix operator `*`.
    pub fn set_implicit_multiplication(&mut self, implicit: Implicit) -> Result {
        refuse_if!(
            implicit != Implicit::Off && !self.rules().has("*", Category::Infix),
            "implicit multiplication needs an infix operator `*`; define it first"
        );
        self.rules_mut().implicit = implicit;
        Ok(())
    }

    /// Reads `1,5` as a number, and `;` between arguments.
    pub fn set_decimal_comma(&mut self, on: bool) -> Result {
        self.rules_mut().decimal_comma = on;
        Ok(())
    }

    /// Matches function names and word operators in any case. Variables and constants keep theirs.
    pub fn set_ignore_case(&mut self, on: bool) -> Result {
        let table = &self.rules().table;
        for (id, row) in table.rows().filter(|_| on) {
            for (other_id, other) in table.candidates(row.spelling.as_bytes()) {
                refuse_if!(
                    id != other_id
                        && same_letters(&row.spelling, other.spelling.as_bytes())
                        && clash(row, other),
                    "{} and {} differ only in case; remove one first",
                    quoted(&*row.spelling),
                    quoted(&*other.spelling)
                );
            }
        }
        self.rules_mut().ignore_case = on;
        self.rules_mut().note_marked_words();
        Ok(())
    }

    /// Sets the longest text in bytes: 64 MiB by default, 1 GiB at most.
    pub fn set_max_length(&mut self, bytes: usize) -> Result {
        self.rules_mut().max_length = check_limit(bytes)?;
        Ok(())
    }

    /// Sets how many brackets may be open, and how many operators may wait for an operand, at
    /// once: 1,000,000 by default.
    pub fn set_max_depth(&mut self, levels: usize) -> Result {
        self.rules_mut().max_depth = check_limit(levels)?;
        Ok(())
    }

    fn define(&mut self, row: Row) -> Result {
        let (rules, spelling) = (self.rules(), quoted(&*row.spelling));
        refuse_if!(
            !row.category.is_operator() && !rules.is_name(&row.spelling),
            "{spelling} is not a name, so it cannot be {}",
            row.category.noun()
        );
        if let Some((fewest, most)) = row.builtin().map(Builtin::arity) {
            refuse_if!(
                row.arity.0 < fewest || row.arity.1 > most,
                "{spelling} has the wrong number of operands for its built-in, which takes {fewest}{}",
                if most == VARIADIC { " or more" } else { "" }
            );
        }
        let old = rules.find(&*row.spelling, row.category);
        for (id, other) in rules.table.candidates(row.spelling.as_bytes()) {
            let alike = rules.spells(other, row.spelling.as_bytes())
                || rules.spells(&row, other.spelling.as_bytes());
            refuse_if!(
                id != old && alike && clash(&row, other),
                "{spelling} is {} and cannot also be {}; remove it first",
                other.category.noun(),
                row.category.noun()
            );
        }
        let rules = self.rules_mut();
        rules.has_callbacks |= matches!(row.does, Does::Callback(_));
        if old == Id::NONE {
            rules.table.add(row)
        } else {
            rules.table.replace(old, row)
        }
        Ok(())
    }
}

/// Whether a reader could not tell these two rows apart if they were spelled alike.
fn clash(a: &Row, b: &Row) -> bool {
    use Category::*;
    !matches!(
        (a.category, b.category),
        (Prefix, Infix | Postfix)
            | (Infix | Postfix, Prefix)
            | (Constant, Function | Constant)
            | (Function, Constant)
    )
}

fn check_operator(rules: &Rules, row: &Row) -> Result {
    let (text, spelling) = (&*row.spelling, quoted(&*row.spelling));
    let is_infix = row.category == Category::Infix;
    let is_symbols = !text.is_empty() && text.chars().all(is_symbol) && text != "?:";
    refuse_if!(
        !(is_symbols || is_word(text) || is_infix && matches!(text, "," | ";")),
        "{spelling} cannot be {}; expected one word, or symbols other than brackets and separators",
        row.category.noun()
    );

    let is_conditional = row.builtin() == Some(IF);
    refuse_if!(
        is_conditional && text != "?",
        "only infix `?` can be the conditional, not {spelling}"
    );
    refuse_if!(
        is_conditional && (rules.follows_operand(":") || rules.has(":", Category::Prefix)),
        "the conditional needs `:`, which is an operator; remove it first"
    );
    refuse_if!(
        text == ":" && rules.conditional() != Id::NONE,
        "`:` belongs to the conditional; remove the infix operator `?` first"
    );

    let old = rules.find(text, row.category);
    for (id, other) in rules.table.rows() {
        refuse_if!(
            is_infix
                && id != old
                && other.category == Category::Infix
                && other.powers.level() == row.powers.level()
                && other.powers != row.powers,
            "{spelling} would group differently from {}, which has the same precedence; \
             remove that or choose another precedence",
            quoted(&*other.spelling)
        );
        refuse_if!(
            text == "." && rules.is_name(&other.spelling) && other.spelling.contains('.'),
            "with the operator `.`, {} would no longer be a name; remove it first",
            quoted(&*other.spelling)
        );
    }
    Ok(())
}

fn check_limit(limit: usize) -> Result<usize> {
    refuse_if!(
        !(1..=MAX_LIMIT).contains(&limit),
        "a limit must be from 1 to {MAX_LIMIT}, not {limit}"
    );
    Ok(limit)
}
