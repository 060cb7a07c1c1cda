//! Hints for mistyped options.
//!
//! A formula may start with `-`, so clap accepts a mistyped option such as `--evl` as the formula.

use crate::options::Options;
use clap::CommandFactory;

/// Returns a hint for the first argument that is a misspelled option or looks like an option.
/// Arguments after `--` are not checked. `options` is `None` if clap rejected the command line.
pub fn hint(arguments: impl Iterator<Item = String>, options: Option<&Options>) -> Option<String> {
    let mut command = Options::command();
    command.build();
    let names = Vec::from_iter(command.get_arguments().filter_map(|option| option.get_long()));
    arguments.take_while(|argument| argument != "--").find_map(|argument| {
        let word = argument.split('=').next()?;
        if word.strip_prefix("--").is_some_and(|name| names.contains(&name)) {
            return None;
        }
        if let Some(intended) = similar_option(word, &names) {
            return Some(format!("`{argument}` is not an option; did you mean `--{intended}`?"));
        }
        let is_suspicious = looks_like_an_option(word)
            && options.is_none_or(|options| should_warn(options, &argument));
        is_suspicious.then(|| {
            format!(
                "warning: `{argument}` is not an option, so it is read as the formula; \
                 if that is meant, put `--` before it"
            )
        })
    })
}

/// Returns the option in `names` that `word` probably stands for.
///
/// After two hyphens, a word may be an abbreviation or have up to two typos, depending on its
/// length. After one hyphen, the word must match exactly, because `-x` is an ordinary formula.
fn similar_option<'a>(word: &str, names: &[&'a str]) -> Option<&'a str> {
    let (typed, max_typos) = match word.strip_prefix("--") {
        Some(typed) => (typed.to_lowercase(), (typed.len() / 3).min(2)),
        None => (word.strip_prefix('-')?.to_owned(), 0),
    };
    let may_be_abbreviation = max_typos > 0 && typed.len() > 3;
    let distance = |name: &str| match may_be_abbreviation && name.starts_with(&typed) {
        true => 0,
        false => strsim::osa_distance(&typed, name),
    };
    let closest = names.iter().copied().min_by_key(|name| distance(name))?;
    (distance(closest) <= max_typos).then_some(closest)
}

/// Whether `word` is two hyphens followed by a name of at least two characters. A single letter,
/// as in `--x`, is more likely to be a variable that is negated twice.
fn looks_like_an_option(word: &str) -> bool {
    word.strip_prefix("--").is_some_and(|name| {
        let is_word = name.chars().all(|it| it.is_ascii_alphanumeric() || matches!(it, '-' | '_'));
        let starts_with_letter = name.starts_with(|first: char| first.is_ascii_alphabetic());
        is_word && starts_with_letter && name.len() > 1
    })
}

/// Whether to warn that `argument` was read as the formula. The `c` dialect gets no warning,
/// because there `--count` is an ordinary decrement.
fn should_warn(options: &Options, argument: &str) -> bool {
    let is_the_formula = options.formula.as_deref() == Some(argument);
    is_the_formula && options.dialect != "c" && !options.no_warnings
}
