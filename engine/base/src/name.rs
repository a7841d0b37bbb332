//! What an agent or a team may be called.

const MAX_NAME_CHARS: usize = 64;

/// Whether this can be the name of `what`, and if not, why.
pub fn check_name(name: &str, what: &str) -> Result<(), String> {
    let fits = (1..=MAX_NAME_CHARS).contains(&name.chars().count());
    (fits && name.trim() == name && !name.contains(char::is_control)).then_some(()).ok_or_else(|| {
        format!("{name:?} cannot name {what}: use 1 to {MAX_NAME_CHARS} characters, with no outer spaces")
    })
}
