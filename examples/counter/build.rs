//! Makes the Rust types of `counter.proto`, and the descriptors for its JSON.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=counter.proto");
    let mut compiler = protox::Compiler::new(["."])?;
    compiler.include_imports(true).open_file("counter.proto")?;
    let directory = std::path::PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(directory.join("counter.binpb"), compiler.encode_file_descriptor_set())?;
    Ok(prost_build::compile_fds(compiler.file_descriptor_set())?)
}
