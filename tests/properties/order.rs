//! Checks that running a formula's execution order line by line yields the formula's value, in
//! every dialect.

use super::choices::Choices;
use super::evaluators::same;
use shuntyard::{Fixity, Format, Grammar, Implicit, Meaning, Names, NodeKind};
use std::collections::BTreeMap;

// Each of these constants lists templates for expressions, separated by `¦`. In a template, `#`
// stands for an operand and `$` for a variable.
const ARITHMETIC: &str = "# + #¦# - #¦# * #¦# / #¦-#¦(#)¦(#)¦sin(#)¦abs(#)¦v[#]";
const LOGIC: &str = "# < #¦# >= #¦# == #¦# && #¦# || #¦(# ? # : #)¦($ = #)¦($ = #)¦max(#, #)";
const MATH: &str = "# ^ #¦(#; #)¦(#; #; #)¦if(#, #, #)¦!#¦not #¦(#)!¦# xor #¦(pi = #)¦pi¦(#)(#)";
const C: &str = "(#, #)¦($ += #)¦($ -= #)¦($ %= #)¦($ <<= #)¦($++)¦(--$)¦(#) & (#)¦~#";
const PANDAS: &str = "# < #¦# <= # < #¦# == # != # >= #¦# and #¦# or #¦(not #)¦~(# > #)¦# // #¦\
    (# > #) & ~(# < #)¦(# == #) | (# > #)¦(5 & ~1)¦where(#, #, #)¦(# in [#, #])¦(# not in (#,))¦\
    (# in $)¦(# not in (#))¦(# in [])¦sum(#)¦# ** #¦`_00`";
const PYTHON: &str = "# < #¦# <= # < #¦# == # != # >= #¦# and #¦# or #¦(not #)¦~(# > #)¦# // #¦\
    (# if (#) else #)¦(# > #) & ~(# < #)¦(# == #) ^ (# > #)¦(5 & ~1)¦where(#, #, #)¦(# in [#, #])¦\
    max(#, #)¦round(#, 1)¦sum(#, axis=-1)¦nanstd(#, ddof=0)¦# ** #";
const TINYEXPR: &str = "# ^ #¦# % #¦sqrt #¦(#, #)¦pow(#, #)¦pi()";
const MUPARSER: &str = "# ^ #¦(#, #)¦rint(#)¦avg(#, #, #)";
const CUSTOM_OPERATORS: &str = "($ := #)¦($ := #)¦(# then #)";
const EMPTY: &str = "choose(#, #, #)¦both(#, #)¦either(#, #)¦minus(#, #)";

const VARIABLES: [&str; 4] = ["x", "y", "z", "_01"];

/// Picks a grammar, and returns it with the templates that are valid in it.
fn dialect(choices: &mut Choices) -> (Grammar, Vec<&'static str>) {
    let (name, templates) = choices.pick::<(_, &[&'static str])>(&[
        ("math", &[ARITHMETIC, LOGIC, MATH]),
        ("c", &[ARITHMETIC, LOGIC, C, C]),
        ("pandas", &[ARITHMETIC, PANDAS]),
        ("pandas", &[PANDAS, CUSTOM_OPERATORS]),
        ("python", &[ARITHMETIC, PYTHON]),
        ("tinyexpr", &[ARITHMETIC, TINYEXPR]),
        ("muparser", &[ARITHMETIC, LOGIC, MUPARSER]),
        ("empty", &[EMPTY, CUSTOM_OPERATORS]),
    ]);
    let mut grammar = Grammar::new(name).unwrap();
    let builtin = |name| Meaning::builtin(name).unwrap();
    if name == "math" {
        grammar.set_implicit_multiplication(Implicit::On).unwrap();
    }
    if templates.contains(&CUSTOM_OPERATORS) {
        grammar.define_operator(":=", Fixity::InfixRight, 20, builtin("assign")).unwrap();
        grammar.define_operator("then", Fixity::InfixLeft, 10, builtin("sequence")).unwrap();
        for (function, count, meaning) in
            [("choose", 3, "if"), ("both", 2, "and"), ("either", 2, "or"), ("minus", 2, "sub")]
        {
            grammar.define_function(function, count..=count, builtin(meaning)).unwrap();
        }
    }
    (grammar, templates.iter().flat_map(|it| it.split('¦')).collect())
}

fn formula(choices: &mut Choices, templates: &[&str], depth: u32) -> String {
    if depth == 0 || choices.one_in(5) {
        return choices.pick(&["x", "y", "x", "z", "_01", "0", "1", "2", "0.5"]).into();
    }
    let template = choices.pick(templates);
    String::from_iter(template.chars().map(|character| match character {
        '#' => formula(choices, templates, depth - 1),
        '$' => choices.pick(&VARIABLES[..2]).into(),
        _ => character.to_string(),
    }))
}

/// An interpreter for an execution-order listing. The library evaluates the right-hand side of each
/// line, and the runner stores the variables and temporaries.
struct Runner<'a> {
    grammar: &'a Grammar,
    values: BTreeMap<String, f64>,
}

impl Runner<'_> {
    fn inputs(&self) -> (Vec<&str>, Vec<f64>) {
        let names = self.values.keys().map(String::as_str).chain(["v[3]"]);
        (names.collect(), self.values.values().copied().chain([7.0, 0.0, -1.0]).collect())
    }

    fn value(&self, formula: &str) -> f64 {
        let (names, values) = self.inputs();
        let value = self.grammar.calculate(formula, &names, &values);
        value.unwrap_or_else(|error| panic!("{formula}: {error}"))
    }

    /// Runs `listing` and returns its result. A temporary in a branch that is not taken gets a
    /// marker value, so that a later use of that temporary makes the result wrong.
    fn run(&mut self, listing: &str) -> f64 {
        let mut taken_blocks: Vec<bool> = Vec::new();
        for line in listing.lines().map(str::trim) {
            let is_running = taken_blocks.iter().all(|&is_taken| is_taken);
            if let Some(result) = line.strip_suffix(" is a result") {
                return self.value(result);
            } else if let Some(condition) = line.strip_prefix("if (") {
                let operand = condition.trim_start_matches('!').trim_end_matches(") {");
                taken_blocks.push((self.value(operand) == 0.0) == condition.starts_with('!'));
            } else if line.starts_with('}') {
                let was_taken = taken_blocks.pop().unwrap();
                taken_blocks.extend((line == "} else {").then_some(!was_taken));
            } else {
                let (temporary, right) = line.strip_suffix(';').unwrap().split_once(" = ").unwrap();
                let value = if is_running { self.execute(right) } else { -123_456.789 };
                assert!(self.values.insert(temporary.into(), value).is_none(), "{listing}");
            }
        }
        panic!("no result in {listing}")
    }

    /// Evaluates one operation, and stores the variable that the operation assigns, if any.
    fn execute(&mut self, operation: &str) -> f64 {
        let expr = self.grammar.parse(operation).unwrap();
        let value = self.value(operation);
        if let [name] = expr.names(Names::Assigned).unwrap()[..] {
            let stored = match (expr.root().kind(), expr.root().token()) {
                (NodeKind::Postfix, "++") => value + 1.0,
                _ => value,
            };
            self.values.insert(name.into(), stored);
        }
        value
    }
}

pub fn check(bytes: &[u8]) {
    let choices = &mut Choices(bytes);
    let (grammar, templates) = dialect(choices);
    let names =
        VARIABLES.into_iter().chain(["_00"].into_iter().filter(|_| templates.contains(&"`_00`")));
    let mut values = BTreeMap::from_iter(
        names.map(|name| (name.to_string(), choices.pick(&[0.0, 1.0, 2.0, 3.0, -1.5, f64::NAN]))),
    );
    let text = formula(choices, &templates, 4);
    // Combined templates may form a formula that the dialect rejects, such as `x in [1] < 2`.
    let Ok(expr) = grammar.parse(&text) else { return };
    values.retain(|name, _| text.contains(name));
    let mut runner = Runner { grammar: &grammar, values };
    let (names, inputs) = runner.inputs();
    let Ok(expected) = grammar.calculate(&text, &names, &inputs) else { return };
    let listing = expr.write(Format::Order).unwrap();
    let found = runner.run(&listing);
    assert!(same(found, expected), "{text} is {expected}, but this gives {found}:\n{listing}");
}
