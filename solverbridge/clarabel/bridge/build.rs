//! Links the system's BLAS and LAPACK. Clarabel's own `sdp-openblas` feature would also build a
//! downloader for OpenBLAS's sources, with a whole TLS stack, only to leave it unused.

use std::env;

fn main() {
    println!("cargo:rerun-if-changed=build.rs");
    if env::var_os("CARGO_FEATURE_PSD").is_none() {
        return;
    }
    match env::var("CARGO_CFG_TARGET_OS").as_deref() {
        Ok("macos") => println!("cargo:rustc-link-lib=framework=Accelerate"),
        _ => println!("cargo:rustc-link-lib=openblas"),
    }
}
