fn main() -> std::process::ExitCode {
    dog_iu::target_node()
}
