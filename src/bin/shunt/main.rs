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
    let mut all_good = true;
    let outcome = match parse_options() {
        Ok(options) => run(&options, &mut all_good),
        Err(error) if error.use_stderr() => error.exit(),
        // Clap reports --help and --version as errors, and its own exit ignores a failed write.
        Err(text) => text.print().and_then(|()| io::stdout().flush()),
    };
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            // If standard error is what failed, the status alone must tell.
            let _ = complain(&error.to_string());
            ExitCode::from(TROUBLE)
        }
        _ if all_good => ExitCode::SUCCESS,
        _ => ExitCode::from(BAD_FORMULA),
    }
}

/// Parses the command line, and points out an argument that was probably meant as an option.
fn parse_options() -> Result<Options, clap::Error> {
    let parsed = Options::try_parse();
    let arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    if let Some(hint) = typos::hint(arguments, parsed.as_ref().ok()) {
        complain(&hint)?;
    }
    parsed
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
    for (number, line) in (1..).zip(lines::Lines::new(input, options.max_length()).map_err(named)?)
    {
        let line = line.map_err(named)?;
        // What was cut from a line over the limit may not be blank.
        if !line.trim().is_empty() || line.len() > options.max_length() {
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
        })
    };
    let mut warned = Ok(());
    let answer = job.answer(formula, |warning| {
        if warned.is_ok() {
            warned = report("warning: ", warning);
        }
    });
    warned?;
    match answer {
        Ok(answer) => writeln!(out, "{}", answer.trim_end_matches('\n')).and(Ok(true)),
        Err(error) => report("", error).and(Ok(false)),
    }
}

/// Writes to standard error. If that is a closed pipe, the output may still have a reader, who must
/// learn that it is incomplete. So the error is never a `BrokenPipe`, which would end the run quietly.
fn complain(message: &str) -> io::Result<()> {
    writeln!(io::stderr(), "shunt: {message}").map_err(io::Error::other)
}
