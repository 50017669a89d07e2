fn main() -> std::process::ExitCode {
    dog_iu::dog_iu()
}
