//! Lists the query templates in `assets/queries`, so that adding one takes no code.

use std::{env, error::Error, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    for folder in ["kinds", "examples"] {
        let source = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("../assets/queries").join(folder);
        println!("cargo::rerun-if-changed={}", source.display());
        let mut files = fs::read_dir(source)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        files.retain(|file| file.extension().is_some_and(|extension| extension == "rq"));
        files.sort();
        let texts = String::from_iter(files.iter().map(|file| format!("include_str!({file:?}),")));
        fs::write(Path::new(&env::var("OUT_DIR")?).join(format!("{folder}.rs")), format!("&[{texts}]"))?;
    }
    Ok(())
}
