//! Every `tenderstake` command, on a chain that has the counter too.

fn main() -> std::process::ExitCode {
    tenderstake::main(tenderstake::Modules::default().with(counter::Counter))
}
