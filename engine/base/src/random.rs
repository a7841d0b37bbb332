//! Random numbers from the operating system, for keys, tokens and ids.

pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system gives random numbers");
    bytes
}

pub fn number() -> u64 {
    u64::from_le_bytes(bytes())
}

pub fn fresh_uuid() -> String {
    uuid::Builder::from_random_bytes(bytes()).into_uuid().to_string()
}
