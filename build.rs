//! Turns every file under `proto/` into Rust types and a descriptor set, without `protoc`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use prost::Message;
use protox::prost_reflect::prost_types::FileDescriptorSet;

const PACKAGE: &str = ".google.maps.routeoptimization.v1";
/// These, or messages declared inside them, have map fields.
const WITH_MAPS: [&str; 5] =
    ["AggregatedMetrics", "OptimizeToursResponse.Metrics", "Shipment", "ShipmentRoute", "Vehicle"];

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    let mut files = Vec::new();
    collect_protos(Path::new("proto"), &mut files)?;
    files.sort();
    let mut descriptors =
        protox::Compiler::new(["proto"])?.include_imports(true).open_files(files)?.file_descriptor_set();
    let out_dir = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out_dir.join("descriptors.bin"), descriptors.encode_to_vec())?;

    let mut config = prost_build::Config::new();
    config.prost_path("crate::api::codec::runtime").btree_map(["."]).enable_type_names().include_file("messages.rs");
    // The `Debug` that prost derives fits its own maps only.
    let with_maps = WITH_MAPS.map(|name| format!("{PACKAGE}.{name}"));
    config.skip_debug(&with_maps);
    for name in &with_maps {
        config.message_attribute(name, "#[derive(Debug)]");
    }
    share(&mut descriptors, &mut config, ["Shipment", "ShipmentRoute"]);
    Ok(config.compile_fds(descriptors)?)
}

/// Makes each list of these messages a list of `Shared`, by way of a name that only the generator sees.
fn share(descriptors: &mut FileDescriptorSet, config: &mut prost_build::Config, names: [&str; 2]) {
    for name in names {
        let messages = descriptors.file.iter_mut().flat_map(|file| &mut file.message_type);
        let fields = messages.flat_map(|message| &mut message.field);
        for field in fields.filter(|field| field.type_name() == format!("{PACKAGE}.{name}")) {
            field.type_name = Some(format!(".Shared{name}"));
        }
        config.extern_path(format!(".Shared{name}"), format!("crate::api::Shared<crate::api::pb::{name}>"));
    }
}

fn collect_protos(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect_protos(&path, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}
