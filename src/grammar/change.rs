//! The methods that change a grammar. A change that would make the grammar ambiguous is refused, and has no effect.

use super::ambiguity::{check_openers, check_operator, clash, refuse_if};
use super::characters::{is_symbol, same_letters};
use super::meaning::Meaning;
use super::operations::VARIADIC;
use super::quotes::{Pair, Quotes};
use super::row::{Category, Does, Fixity, Row};
use super::rules::{Partial, Scanner};
use super::table::Id;
use super::{Grammar, Implicit, Rules};
use crate::error::{Error, Result, Status, quoted};
use crate::system::memory::{self, TryClone, TryPush};
use core::ops::RangeInclusive;

const MAX_PRECEDENCE: u32 = 10_000;
/// The highest value that the limits on length and depth can be set to. Positions in the text are 32-bit offsets.
/// Constant folding appends its new literals to the text, so this bound is well below 2^32.
const MAX_LIMIT: usize = 1 << 30;

impl Grammar {
    /// Adds an operator, or replaces the operator that has this spelling and category.
    ///
    /// The spelling is one word or a sequence of symbols. A higher precedence binds tighter, and the highest is
    /// 10,000. All infix operators of one precedence must have the same associativity.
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
        let row = Row::operator(memory::copy(spelling)?.into(), fixity, precedence, meaning.0?);
        check_operator(self.rules(), &row)?;
        // The operator may turn out to clash with the opening delimiter of a quotation, so try the change on a
        // copy.
        let mut changed = self.clone();
        changed.define(row)?;
        changed.rules_mut()?.derive();
        check_openers(changed.rules())?;
        *self = changed;
        Ok(())
    }

    /// Adds or replaces a function. `arguments` is the range of argument counts that it accepts. An upper bound of
    /// `u32::MAX` means any number.
    pub fn define_function(
        &mut self,
        name: &str,
        arguments: RangeInclusive<u32>,
        meaning: Meaning,
    ) -> Result {
        let (fewest, most) = arguments.into_inner();
        refuse_if!(fewest > most, "{} cannot take from {fewest} to {most} arguments", quoted(name));
        let row = Row::function(memory::copy(name)?.into(), (fewest, most), meaning.0?);
        refuse_if!(row.assigns(), "only an operator can assign, not the function {}", quoted(name));
        self.define(row)
    }

    /// Returns what the function `name` computes, so that you can give the same behaviour to another function or an
    /// operator. If `name` was defined by a formula in this grammar, the result is that definition. Otherwise this
    /// is the same as [`Meaning::builtin`].
    pub fn meaning(&self, name: &str) -> Result<Meaning> {
        match self.rules().does(self.rules().find(name, Category::Function)) {
            formula @ Does::Formula(_) => Ok(Meaning(Ok(formula.clone()))),
            _ => Meaning::builtin(name),
        }
    }

    /// Gives the callback `function` a partial derivative with respect to one of its arguments, counted from 0.
    ///
    /// `partial` names the function that computes the derivative. It takes the same arguments as the callback, and
    /// may be a built-in, a callback or a formula.
    pub fn define_partial(&mut self, function: &str, argument: u32, partial: &str) -> Result {
        use Category::*;
        let rules = self.rules();
        let shown = quoted(function);
        let found = [Function, Infix, Prefix, Postfix].into_iter().find_map(|category| {
            let row = rules.table.get(rules.find(function, category))?;
            if let Does::Callback(callback) = &row.does {
                Some((callback, row.arity))
            } else {
                None
            }
        });
        let Some((callback, (fewest, most))) = found else {
            let message =
                format!("{shown} is not a callback, so it cannot be given a partial derivative");
            return Err(Error::new(Status::InvalidDefinition, message));
        };
        refuse_if!(argument >= most, "{shown} has no argument {argument}; they count from 0");
        let (does, arity) = match rules.table.get(rules.find(partial, Function)) {
            Some(row) => (row.does.clone(), Some(row.arity)),
            None => Meaning::builtin(partial)?.0.map(|it| (it.clone(), it.arity()))?,
        };
        refuse_if!(
            !does.is_pure() && !does.calls_back(),
            "{} cannot be a partial, for it is no function of numbers",
            quoted(partial)
        );
        refuse_if!(
            arity.is_none_or(|own| own.0 > fewest.max(argument + 1) || own.1 < most),
            "{} must take the arguments that {shown} takes",
            quoted(partial)
        );
        let partial = Partial { of: callback.clone(), argument, does };
        let partials = &mut self.rules_mut()?.partials;
        let key = |it: &Partial| (it.of.identity(), it.argument);
        match partials.iter_mut().find(|old| key(old) == key(&partial)) {
            Some(old) => *old = partial,
            None => partials.try_push(partial)?,
        }
        Ok(())
    }

    /// Adds or replaces a constant. A variable with the same name shadows the constant.
    pub fn define_constant(&mut self, name: &str, value: f64) -> Result {
        self.define(Row::constant(memory::copy(name)?.into(), value))
    }

    /// Removes an operator, a function or a constant. It is an error if the grammar has no such definition.
    pub fn remove(&mut self, spelling: &str, category: Category) -> Result {
        let rules = self.rules();
        let id = rules.find(spelling, category);
        refuse_if!(id == Id::NONE, "{} is not {}", quoted(spelling), category.noun());
        refuse_if!(
            rules.implicit != Implicit::Off && id == rules.find("*", Category::Infix),
            "implicit multiplication needs `*`; turn it off first"
        );
        self.rules_mut()?.table.remove(id)?;
        Ok(())
    }

    /// Sets whether `2x`, `2(a+b)` and `(a)(b)` are read as products, with the infix operator `*`.
    pub fn set_implicit_multiplication(&mut self, implicit: Implicit) -> Result {
        refuse_if!(
            implicit != Implicit::Off && !self.rules().has("*", Category::Infix),
            "implicit multiplication needs an infix operator `*`; define it first"
        );
        self.rules_mut()?.implicit = implicit;
        Ok(())
    }

    /// Sets whether the comma is the decimal mark. If it is, `1,5` is a number, and `;` separates arguments.
    pub fn set_decimal_comma(&mut self, on: bool) -> Result {
        self.set(|rules| &mut rules.decimal_comma, on)
    }

    /// Sets whether case is ignored in function names and in operators such as `and`. Variables and constants are
    /// always case-sensitive.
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
        self.set(|rules| &mut rules.ignore_case, on.then_some(same_letters as _))
    }

    /// Sets whether C's literals are read. If they are, `010` is octal, an integer may have the suffixes `u`, `l`
    /// and `ll`, and `'A'` is 65.
    pub fn set_c_literals(&mut self, on: bool) -> Result {
        self.set(|rules| &mut rules.c_literals, on)
    }

    /// Makes the text between the delimiters `open` and `close` a comment, a name or a string.
    ///
    /// `open` must consist of symbols, and no operator may start with it. If two opening delimiters match at one
    /// position, the longer wins.
    pub fn define_quotes(&mut self, open: &str, close: &str, kind: Quotes) -> Result {
        let is_mark = |character| is_symbol(character) || "()[];".contains(character);
        refuse_if!(
            open.is_empty() || !open.chars().all(is_mark),
            "{} cannot be an opener; expected symbols",
            quoted(open)
        );
        refuse_if!(
            close.is_empty() || kind == Quotes::String && close.starts_with('\\'),
            "{} cannot be a closer",
            quoted(close)
        );
        let pair =
            Pair { open: memory::copy(open)?.into(), close: memory::copy(close)?.into(), kind };
        let quotes = &self.rules().quotes;
        match quotes.iter().find(|old| old.open == open) {
            Some(old) => refuse_if!(*old != pair, "{} opens another quotation", quoted(open)),
            None => {
                let all =
                    memory::try_collect(quotes.iter().map(Pair::try_clone).chain([Ok(pair)]))?;
                self.set(|rules| &mut rules.quotes, all.into())?
            }
        }
        Ok(())
    }

    /// Adds your own syntax for literals, such as `$FF`. Wherever the parser expects an operand, it first calls
    /// `scanner` with the rest of the text. `scanner` returns the length in bytes of the literal at the start of
    /// that text, or 0 if there is none. It may be called more than once for the same position.
    pub fn set_scanner(
        &mut self,
        scanner: impl Fn(&[u8]) -> usize + Send + Sync + 'static,
    ) -> Result {
        self.set(|rules| &mut rules.scanner, Some(Scanner::new(scanner)?))
    }

    /// Removes the scanner, if there is one.
    pub fn remove_scanner(&mut self) -> Result {
        self.set(|rules| &mut rules.scanner, None)
    }

    /// Sets the maximum length of a text, in bytes. The default is 64 MiB, and the highest allowed value is 1 GiB.
    pub fn set_max_length(&mut self, bytes: usize) -> Result {
        self.rules_mut()?.max_length = check_limit(bytes)?;
        Ok(())
    }

    /// Sets the maximum nesting depth, which is 1,000,000 by default. The limit applies to the number of open
    /// brackets, and separately to the number of operators that are waiting for an operand.
    pub fn set_max_depth(&mut self, levels: usize) -> Result {
        self.rules_mut()?.max_depth = check_limit(levels)?;
        Ok(())
    }

    /// Sets an option that affects the lexer. The change is undone if it makes a quotation's opening delimiter
    /// ambiguous.
    fn set<T>(&mut self, option: fn(&mut Rules) -> &mut T, value: T) -> Result {
        let rules = self.rules_mut()?;
        let old = core::mem::replace(option(rules), value);
        let outcome = check_openers(rules);
        if outcome.is_err() {
            *option(rules) = old;
        }
        rules.derive();
        outcome
    }

    fn define(&mut self, row: Row) -> Result {
        let rules = self.rules();
        let spelling = quoted(&*row.spelling);
        refuse_if!(
            !row.category.is_operator() && !rules.is_name(&row.spelling),
            "{spelling} is not a name, so it cannot be {}",
            row.category.noun()
        );
        if let Some((fewest, most)) = row.does.arity() {
            refuse_if!(
                row.arity.0 < fewest || row.arity.1 > most,
                "{spelling} has the wrong number of operands for its meaning, which takes {fewest}{}",
                if most == VARIADIC { " or more" } else { "" }
            );
        }
        refuse_if!(rules.table.is_full(), "the grammar cannot hold more definitions");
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
        let rules = self.rules_mut()?;
        let calls_back = row.does.calls_back();
        if old == Id::NONE {
            rules.table.add(row)?
        } else {
            rules.table.replace(old, row)?
        }
        rules.has_callbacks |= calls_back;
        Ok(())
    }
}

fn check_limit(limit: usize) -> Result<usize> {
    refuse_if!(
        !(1..=MAX_LIMIT).contains(&limit),
        "a limit must be from 1 to {MAX_LIMIT}, not {limit}"
    );
    Ok(limit)
}
