//! A formula may start with `-`, so a mistyped option is taken for one.

use crate::options::Options;
use clap::CommandFactory;

/// A hint for the first argument that is nearly an option, or looks like one. What follows `--` is
/// meant as it stands. `options` is `None` if the arguments could not be parsed.
pub fn hint(arguments: impl Iterator<Item = String>, options: Option<&Options>) -> Option<String> {
    let mut command = Options::command();
    command.build();
    let names = Vec::from_iter(command.get_arguments().filter_map(|option| option.get_long()));
    arguments.take_while(|argument| argument != "--").find_map(|argument| {
        let word = argument.split('=').next()?;
        let (typed, slips) = match word.strip_prefix("--") {
            Some(typed) if names.contains(&typed) => return None,
            Some(typed) => (typed.to_lowercase(), (typed.len() / 3).min(2)),
            None => (word.strip_prefix('-')?.to_owned(), 0),
        };
        let distance = |name: &str| match name.starts_with(&typed) && slips > 0 && typed.len() > 3 {
            true => 0,
            false => strsim::osa_distance(&typed, name),
        };
        let meant = names.iter().min_by_key(|name| distance(name))?;
        if distance(meant) <= slips {
            return Some(format!("`{argument}` is not an option; did you mean `--{meant}`?"));
        }
        (looks_like_an_option(word) && options.is_none_or(|it| should_warn(it, &argument))).then(
            || {
                format!(
                    "warning: `{argument}` is not an option, so it is read as the formula; \
                 if that is meant, put `--` before it"
                )
            },
        )
    })
}

/// Whether it is two hyphens and a word. A single letter, as in `--x`, is more likely a variable.
fn looks_like_an_option(word: &str) -> bool {
    word.strip_prefix("--").is_some_and(|name| {
        let is_word = name.chars().all(|it| it.is_ascii_alphanumeric() || matches!(it, '-' | '_'));
        is_word && name.len() > 1 && name.starts_with(|first: char| first.is_ascii_alphabetic())
    })
}

/// In C, `--count` is an ordinary formula.
fn should_warn(options: &Options, argument: &str) -> bool {
    let is_the_formula = options.formula.as_deref() == Some(argument);
    is_the_formula && options.dialect != "c" && !options.no_warnings
}
