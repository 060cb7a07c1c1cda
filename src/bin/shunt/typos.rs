//! A formula may start with `-`, so a mistyped option is taken for one.

use crate::options::Options;
use clap::CommandFactory;

/// A hint for the first argument that is nearly an option. What follows `--` is meant as it stands.
pub fn hint(arguments: impl Iterator<Item = String>) -> Option<String> {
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
        (distance(meant) <= slips)
            .then(|| format!("`{argument}` is not an option; did you mean `--{meant}`?"))
    })
}
