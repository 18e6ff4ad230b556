//! Compiles the `.proto` files with protox, so that nobody needs `protoc`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo:rerun-if-changed=tenderstake");
    let files = ["consensus", "evidence", "proof", "query", "snapshot", "state", "tx"]
        .map(|name| format!("tenderstake/v1/{name}.proto"));
    prost_build::Config::new()
        .enable_type_names()
        .compile_well_known_types()
        .extern_path(".google.protobuf", "::tendermint_proto::google::protobuf")
        .compile_fds(protox::compile(files, ["."])?)?;
    Ok(())
}
