//! Text files in the encodings that editors save.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::InputError;

/// The size of the largest YAML file that is read.
pub const MAX_FILE_BYTES: u64 = 4 << 20;

/// Reads a UTF-8 or UTF-16 file of at most `max_bytes`, and gives every line the ending `\n`.
///
/// # Errors
/// The file cannot be read, is too large, or is in another encoding.
pub fn read_text(path: &Path, max_bytes: u64) -> Result<String, InputError> {
    read(path, max_bytes, |_| false)
}

/// Like [`read_text`]. Bytes that are no text become U+FFFD, and are accepted if that is `harmless`.
pub(super) fn read(
    path: &Path,
    max_bytes: u64,
    harmless: impl Fn(&str) -> bool,
) -> Result<String, InputError> {
    let mut bytes = Vec::new();
    let text =
        match std::fs::File::open(path).and_then(|file| file.take(max_bytes + 1).read_to_end(&mut bytes)) {
            Err(error) => Err(InputError::new("", format!("cannot be read: {error}"))),
            Ok(size) if size as u64 > max_bytes => {
                Err(InputError::new("", format!("is larger than the limit of {} MiB", max_bytes >> 20)))
            }
            Ok(_) => decode(&bytes, harmless),
        };
    text.map_err(|error| InputError { file: Some(path.into()), ..error })
}

fn decode(bytes: &[u8], harmless: impl Fn(&str) -> bool) -> Result<String, InputError> {
    // Without a byte-order mark, UTF-16 shows in the zero byte of a first ASCII character.
    let guess = match bytes {
        [0, 1..=0x7f, ..] => UTF_16BE,
        [1..=0x7f, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    let (text, encoding, malformed): (_, &Encoding, _) = guess.decode(bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let malformed = malformed && !harmless(&text);
    match text.find(|c| c == '\0' || (malformed && c == char::REPLACEMENT_CHARACTER)) {
        Some(offset) => {
            let line = 1 + text[..offset].matches('\n').count();
            Err(InputError::on_line(line, format!("is not {} text; save the file as UTF-8", encoding.name())))
        }
        None => Ok(text),
    }
}
