//! The values of `--var`.

use crate::options::Options;
use shuntyard::{Answer, Arithmetic, Expr, Grammar, Integer, Kind, Names, NodeKind, Question};

#[derive(Default)]
pub struct Variables<'a> {
    /// As the library takes them: `x`, `v[3]` or `a[0][]`.
    pub names: Vec<&'a str>,
    pub reals: Vec<f64>,
    /// The same values, exactly, with `--integer`.
    pub integers: Vec<Integer>,
    /// What the values were warned of.
    pub warnings: Vec<String>,
    /// For each name, where its values start.
    firsts: Vec<usize>,
}

impl<'a> Variables<'a> {
    /// A value is a formula of its own, in the math dialect.
    pub fn new(options: &'a Options) -> Result<Self, String> {
        let mut variables = Variables::default();
        for variable in &options.variables {
            let (name, list) = variable
                .split_once('=')
                .ok_or_else(|| format!("--var {variable}: expected NAME=VALUE"))?;
            let added = variables.add(options, name.trim(), list);
            added.map_err(|error| format!("--var {variable}: {}", error.message()))?;
        }
        Ok(variables)
    }

    fn add(&mut self, options: &Options, name: &'a str, list: &str) -> shuntyard::Result {
        let mut math = Grammar::math();
        math.set_decimal_comma(options.decimal_comma)?;
        math.set_c_literals(options.c_literals)?;
        let separator = if options.decimal_comma { ';' } else { ',' };
        self.names.push(name);
        self.firsts.push(self.reals.len());
        for value in list.split(|character| character == separator && name.ends_with(']')) {
            let expr = math.parse(value)?;
            for warning in options.warnings(&expr)? {
                if options.deny_warnings {
                    return Err(warning);
                }
                self.warnings.push(format!("warning: --var {name}: {}", warning.message()));
            }
            if options.integer {
                let value = expr.calculate_typed(Arithmetic::Checked, |_| Ok(None));
                self.integers.push(value?);
            }
            self.reals.push(math.calculate(value, &[], &[])?);
        }
        // The library checks that the names are distinct, and that they match the values.
        math.calculate("0", &self.names, &self.reals).map(drop)
    }

    /// The formula, told of the constants that the options treat as variables, if there are any.
    pub fn declare(&self, expr: &Expr, options: &Options) -> shuntyard::Result<Option<Expr>> {
        let mut names = expr.names(Names::Constants)?;
        let others = || options.keep.iter().chain(&options.derivative);
        names.retain(|name| self.names.contains(name) || others().any(|it| it == name));
        // What `pandas` refuses of the kinds is not the concern here.
        let told = || expr.with_kinds(&names, &mut vec![Kind::Number; names.len()]).ok();
        Ok((!names.is_empty()).then(told).flatten())
    }

    /// Answers from `values`, which are the reals or the integers.
    pub fn answer<T: Copy>(
        &self,
        values: &[T],
        question: &Question<T>,
        position: fn(T) -> Option<usize>,
    ) -> Answer<T> {
        for (&declared, &first) in self.names.iter().zip(&self.firsts) {
            let split = declared.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
            let (name, length) = split.unwrap_or((declared, ""));
            match (question.node.kind(), length.parse::<usize>()) {
                _ if name != question.token => {}
                (NodeKind::Name | NodeKind::Literal, Err(_)) => return Ok(Some(values[first])),
                (NodeKind::Subscript, Ok(length)) => {
                    let position = position(question.operands[0]).filter(|&it| it < length);
                    let beyond = || format!("`{name}` has the elements 0 to {}", length - 1);
                    return position.map(|it| Some(values[first + it])).ok_or_else(beyond);
                }
                (NodeKind::Name, _) => return Err(format!("`{name}` is an array")),
                (NodeKind::Subscript, _) => return Err(format!("`{name}` is not an array")),
                _ => {}
            }
        }
        Ok(None)
    }
}
