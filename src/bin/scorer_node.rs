fn main() -> std::process::ExitCode {
    dog_iu::scorer_node()
}
