fn main() -> std::process::ExitCode {
    tenderstake::main(tenderstake::Modules::default())
}
