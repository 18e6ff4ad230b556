//! Writes each target's seeds under the given directory.

fn main() -> std::io::Result<()> {
    let corpus =
        std::path::PathBuf::from(std::env::args_os().nth(1).expect("usage: seed DIRECTORY"));
    for target in tenderstake_fuzz::TARGETS {
        let directory = corpus.join(target.name);
        std::fs::create_dir_all(&directory)?;
        for (number, seed) in (target.seeds)().iter().enumerate() {
            std::fs::write(directory.join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(())
}
