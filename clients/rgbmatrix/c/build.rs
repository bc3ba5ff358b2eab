fn main() {
    println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,librgbmatrix.so.1");
    // The library must never be unloaded, since its threads and its exit handler may outlast a `dlclose`.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
}
