fn main() {
    println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,librgbmatrix.so.1");
    // Its threads and its exit handler may outlast a `dlclose`.
    println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
}
