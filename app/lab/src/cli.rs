//! `tenderstake lab`.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
use tenderstake_core::text::printable;

use crate::measure::{Progress, Study};
use crate::protocol::RuleSet;
use crate::sim::{Record, Run};
use crate::{Error, Scenario, Settings};

/// Runs the paper's Algorithm 1 on a simulated network, and measures whether honesty pays.
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A TOML file whose keys are the flags below; a flag overrides the file
    #[arg(long, value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// How to print the results
    #[arg(long, short, value_enum, default_value_t = Format::Table)]
    pub output: Format,
    /// Also writes one self-contained HTML page with plots
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Prints every event of one run: that of the first seed, strategy and rules
    #[arg(long, conflicts_with_all = ["report", "output"])]
    pub trace: bool,
    /// How many runs go at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The scenario's settings.
    #[command(flatten)]
    pub settings: Settings,
}

/// How to print the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// For people
    Table,
    /// For scripts
    Json,
}

/// Runs `tenderstake lab`, and prints its results.
pub fn run(args: Args) -> Result<(), Error> {
    run_scenario(&args.settings.clone().resolve(args.scenario.as_deref())?, &args)
}

pub(crate) fn run_scenario(scenario: &Scenario, args: &Args) -> Result<(), Error> {
    if args.trace {
        return trace(scenario);
    }
    // A path that cannot be written should not cost the whole experiment.
    let unwritable =
        |path: &Path, cause| Error::Write { what: printable(&path.display().to_string()), cause };
    if let Some(path) = &args.report {
        let file = std::fs::File::options().append(true).create(true).open(path);
        file.map_err(|cause| unwritable(path, cause))?;
    }
    let study = measure_all(scenario, args.threads)?;
    if let Some(path) = &args.report {
        std::fs::write(path, study.html()?).map_err(|cause| unwritable(path, cause))?;
        let path = printable(&path.display().to_string());
        let _ = writeln!(io::stderr(), "Wrote the report to {path}.");
    }
    let text = match args.output {
        Format::Table => study.table(),
        Format::Json => study.json(),
    };
    printed(io::stdout().write_all(text.as_bytes()))?;
    let Some(first) = study.failures.first() else { return Ok(()) };
    // The error below still tells of the failure if stderr is closed.
    let _ = io::stderr().write_all(first.post_mortem(scenario).as_bytes());
    Err(Error::Failed { failed: study.failures.len(), runs: study.runs })
}

fn measure_all(scenario: &Scenario, threads: Option<u16>) -> Result<Study, Error> {
    let pool =
        rayon::ThreadPoolBuilder::new().num_threads(threads.map_or(0, usize::from)).build()?;
    // The bar draws on stderr, and only if that is a terminal.
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} runs planned so far");
    let bar =
        ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let progress = |progress| match progress {
        Progress::Planned(runs) => bar.inc_length(runs as u64),
        Progress::Done => bar.inc(1),
    };
    let study = pool.install(|| Study::with_progress(scenario, &progress));
    bar.finish_and_clear();
    Ok(study)
}

fn trace(scenario: &Scenario) -> Result<(), Error> {
    let rule_set = scenario.rules[0].rule_set();
    let run = Run::new(rule_set, scenario.plays[0], *scenario.seeds.start());
    let (mut out, mut written) = (BufWriter::new(io::stdout().lock()), Ok(()));
    let mut print = |line: String| {
        if written.is_ok() {
            written = writeln!(out, "{line}");
        }
    };
    let Record { outcome, aftermath, .. } = run.trace(scenario, &mut print);
    aftermath.iter().flat_map(|it| it.lines()).for_each(&mut print);
    let failure = outcome.failure(rule_set == RuleSet::Paper);
    if let Some(failure) = failure {
        print(format!("FAILED: {}", failure.describe(scenario.genesis())));
    }
    printed(written.and_then(|()| out.flush()))?;
    failure.map_or(Ok(()), |_| Err(Error::Failed { failed: 1, runs: 1 }))
}

/// A reader that has seen enough, such as `head`, is no error.
fn printed(result: io::Result<()>) -> Result<(), Error> {
    match result {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Write { what: "the results".into(), cause })
        }
        _ => Ok(()),
    }
}
