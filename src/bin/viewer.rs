//! The `viewer` node.

fn main() -> std::process::ExitCode {
    dcc_fleet::view::main()
}
