//! A safe view of the event stream of libyaml, the parser inside serde_yaml.
//!
//! Using the same parser means that the limits are checked on exactly what is built afterward.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

use unsafe_libyaml::*;

pub(super) enum Event {
    StartList,
    StartMap,
    /// Of the innermost open list or map.
    End,
    /// A plain one has no quotes and no tag, so its text decides its type.
    Scalar {
        text: String,
        #[cfg_attr(not(feature = "ros"), expect(dead_code, reason = "only parameter files need it"))]
        plain: bool,
    },
    Alias(String),
    EndOfText,
    Other,
}

/// An event with the anchor that it defines, if any, and its line.
pub(super) type Located = (Event, Option<String>, usize);

pub(super) struct Events<'a> {
    /// Boxed because it points to itself.
    parser: Box<MaybeUninit<yaml_parser_t>>,
    text: PhantomData<&'a str>,
}

impl<'a> Events<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut parser = Box::new_uninit();
        // SAFETY: the first call initialises the parser, and cannot fail short of aborting. The
        // parser then borrows `text`, which the lifetime keeps alive.
        unsafe {
            assert!(yaml_parser_initialize(parser.as_mut_ptr()).ok);
            yaml_parser_set_input_string(parser.as_mut_ptr(), text.as_ptr(), text.len() as u64);
        }
        Self { parser, text: PhantomData }
    }

    /// The next event, or the line and the description of a syntax error.
    pub fn next(&mut self) -> Result<Located, (usize, String)> {
        let (parser, mut event) = (self.parser.as_mut_ptr(), MaybeUninit::<yaml_event_t>::uninit());
        // SAFETY: a successful parse initialises the event, whose type says which member of its
        // union is valid. Its strings are null or zero-terminated, and are copied before it is deleted.
        unsafe {
            if yaml_parser_parse(parser, event.as_mut_ptr()).fail {
                let parser = &*parser;
                let mut cause = copy(parser.problem.cast()).unwrap_or_default();
                cause.extend(
                    copy(parser.context.cast())
                        .map(|context| format!(" {context} from line {}", parser.context_mark.line + 1)),
                );
                return Err((parser.problem_mark.line as usize + 1, cause));
            }
            let yaml_event_t { type_, data, start_mark, .. } = event.assume_init_ref();
            let (kind, anchor) = match *type_ {
                YAML_SEQUENCE_START_EVENT => (Event::StartList, copy(data.sequence_start.anchor)),
                YAML_MAPPING_START_EVENT => (Event::StartMap, copy(data.mapping_start.anchor)),
                YAML_SEQUENCE_END_EVENT | YAML_MAPPING_END_EVENT => (Event::End, None),
                YAML_SCALAR_EVENT => {
                    let bytes = std::slice::from_raw_parts(data.scalar.value, data.scalar.length as usize);
                    let (text, plain) = (String::from_utf8_lossy(bytes).into(), data.scalar.plain_implicit);
                    (Event::Scalar { text, plain }, copy(data.scalar.anchor))
                }
                YAML_ALIAS_EVENT => (Event::Alias(copy(data.alias.anchor).unwrap_or_default()), None),
                YAML_STREAM_END_EVENT | YAML_NO_EVENT => (Event::EndOfText, None),
                _ => (Event::Other, None),
            };
            let line = start_mark.line as usize + 1;
            yaml_event_delete(event.as_mut_ptr());
            Ok((kind, anchor, line))
        }
    }
}

impl Drop for Events<'_> {
    fn drop(&mut self) {
        // SAFETY: `new` initialised the parser, and nothing uses it after this.
        unsafe { yaml_parser_delete(self.parser.as_mut_ptr()) }
    }
}

/// # Safety
/// `text` must be null or zero-terminated.
unsafe fn copy(text: *const u8) -> Option<String> {
    // SAFETY: as the caller promises.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text.cast()) }.to_string_lossy().into())
}
