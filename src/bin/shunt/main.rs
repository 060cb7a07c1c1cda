//! `shunt`: converts and computes formulas from the command line.

mod job;
mod lines;
mod options;
mod typos;
mod variables;

use clap::Parser;
use job::Job;
use options::Options;
use shuntyard::Error;
use std::env;
use std::fs::File;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::process::ExitCode;

/// A formula was refused.
const BAD_FORMULA: u8 = 1;
/// The options, the input or the output could not be used. This is also what clap exits with.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    if let Some(hint) = typos::hint(arguments) {
        complain(&hint);
    }
    let options = Options::parse();
    let mut all_good = true;
    match run(&options, &mut all_good) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            complain(&error.to_string());
            ExitCode::from(TROUBLE)
        }
        _ if all_good => ExitCode::SUCCESS,
        _ => ExitCode::from(BAD_FORMULA),
    }
}

fn run(options: &Options, all_good: &mut bool) -> io::Result<()> {
    let job = Job::new(options).map_err(io::Error::other)?;
    let mut out = io::stdout().lock();
    if let Some(formula) = &options.formula {
        *all_good = convert(&job, formula, None, &mut out)?;
        return Ok(());
    }
    let named = |error: io::Error| match &options.file {
        Some(path) => io::Error::new(error.kind(), format!("{}: {error}", path.display())),
        None => error,
    };
    let input: Box<dyn BufRead> = match options.file.as_ref().filter(|path| path.as_os_str() != "-")
    {
        Some(path) => Box::new(BufReader::new(File::open(path).map_err(named)?)),
        None => Box::new(io::stdin().lock()),
    };
    for (number, line) in (1..).zip(lines::Lines::new(input).map_err(named)?) {
        let line = line.map_err(named)?;
        if !line.trim().is_empty() {
            *all_good &= convert(&job, &line, Some(number), &mut out)?;
        }
    }
    Ok(())
}

/// Prints the answer, or reports the error and gives `false`.
fn convert(job: &Job, formula: &str, line: Option<u64>, out: &mut impl Write) -> io::Result<bool> {
    let report = |kind: &str, error: Error| {
        let report = error.render(formula);
        // To the library, each line of the input is a text of its own.
        complain(&match (line, report.strip_prefix("line 1, ")) {
            (Some(line), Some(rest)) => format!("{kind}line {line}, {rest}"),
            (Some(line), None) => format!("{kind}line {line}: {report}"),
            (None, _) => format!("{kind}{report}"),
        });
    };
    match job.answer(formula, |warning| report("warning: ", warning)) {
        Ok(answer) => writeln!(out, "{}", answer.trim_end_matches('\n')).and(Ok(true)),
        Err(error) => {
            report("", error);
            Ok(false)
        }
    }
}

fn complain(message: &str) {
    // If stderr is closed there is no one left to tell.
    let _ = writeln!(io::stderr(), "shunt: {message}");
}
