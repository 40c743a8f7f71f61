//! Links `flog` so that it starts quickly: most of a short command's time goes to page faults.

use std::env;

/// Puts the functions that short commands run side by side. `benches/start_up.py` writes it.
const LINKER_SCRIPT: &str = "src/start_up.ld";
/// Takes the unwinder from gcc's static library, which spares loading `libgcc_s`.
const STATIC_UNWINDER: &str = "-Wl,--whole-archive,-lgcc_eh,--no-whole-archive";

fn main() {
    println!("cargo::rerun-if-changed={LINKER_SCRIPT}");
    // The script adds seconds to each link.
    if setting("PROFILE") == "release" && has_usual_linker() {
        let top = setting("CARGO_MANIFEST_DIR");
        println!("cargo::rustc-link-arg-bin=flog=-T{top}/{LINKER_SCRIPT}");
        println!("cargo::rustc-link-arg-bin=flog={STATIC_UNWINDER}");
    }
}

/// Other linkers, such as mold, refuse the script, and other targets are not tested.
fn has_usual_linker() -> bool {
    setting("TARGET") == "x86_64-unknown-linux-gnu"
        && setting("RUSTC_LINKER").is_empty()
        && setting("CARGO_ENCODED_RUSTFLAGS").is_empty()
        && setting("MOLD_PATH").is_empty()
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_default()
}
