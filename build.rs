//! Keeps libtorch's CUDA library linked, where there is one.
//!
//! Nothing calls into it by name: it registers its kernels as it loads. So the linker would drop it as unneeded,
//! and no GPU would ever be found.

use std::env;
use std::path::Path;

fn main() {
    println!("cargo::rerun-if-env-changed=LIBTORCH");
    let is_wanted = env::var_os("CARGO_FEATURE_TORCH").is_some()
        && env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux");
    let library = env::var_os("LIBTORCH").map(|root| Path::new(&root).join("lib/libtorch_cuda.so"));
    if is_wanted && library.is_some_and(|library| library.exists()) {
        println!("cargo::rustc-link-arg-bins=-Wl,--push-state,--no-as-needed,-ltorch_cuda,--pop-state");
    }
}
