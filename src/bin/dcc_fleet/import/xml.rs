//! An XML document as a tree whose elements know their lines.
//!
//! Gazebo and MuJoCo accept namespace prefixes that are never declared, so prefixes are just part of a name.

use dcc_fleet::input::InputError;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Result;
use super::sources::{Place, Source};

const MAX_DEPTH: usize = 64;

pub struct Element {
    pub tag: String,
    pub children: Vec<Element>,
    pub place: Place,
    attributes: Vec<(String, String)>,
    text: String,
}

impl Element {
    /// The root of a document. Entities that it defines itself are refused.
    pub fn parse(source: &Source) -> Result<Self> {
        let mut reader = Reader::from_str(&source.text);
        reader.config_mut().expand_empty_elements = true;
        let line_ends: Vec<_> = source.text.match_indices('\n').map(|(offset, _)| offset as u64).collect();
        let mut open: Vec<Self> = Vec::new();
        loop {
            let place = source.line(1 + line_ends.partition_point(|&end| end < reader.buffer_position()));
            let malformed =
                |cause: &dyn std::fmt::Display| place.error("is not valid XML", cause.to_string());
            let text = match reader.read_event().map_err(|error| malformed(&error))? {
                Event::Start(_) if open.len() == MAX_DEPTH => {
                    return Err(place.error("", format!("elements are nested more than {MAX_DEPTH} deep")));
                }
                Event::Start(start) => {
                    open.push(Self::new(&start, &place).map_err(|error| malformed(&error))?);
                    continue;
                }
                Event::End(_) => {
                    let element = open.pop().ok_or_else(|| malformed(&"an end tag has no start"))?;
                    let Some(parent) = open.last_mut() else { return Ok(element) };
                    parent.children.push(element);
                    continue;
                }
                Event::Text(text) => text.xml10_content().into_owned(),
                Event::CData(text) => text.xml10_content().into_owned(),
                Event::GeneralRef(name) => unescape(&format!("&{};", name.xml10_content()))
                    .map_err(|error| malformed(&error))?
                    .into_owned(),
                Event::Eof => {
                    let unclosed = open.last().map(|element| element.error("is never closed"));
                    return Err(unclosed.unwrap_or_else(|| malformed(&"it has no element")));
                }
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text += &text;
            }
        }
    }

    fn new(start: &BytesStart, place: &Place) -> quick_xml::Result<Self> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            attributes
                .push((attribute.key.0.into(), attribute.normalized_value(XmlVersion::Implicit1_0)?.into()));
        }
        let (tag, place) = (start.name().0.into(), place.clone());
        Ok(Self { tag, children: Vec::new(), place, attributes, text: String::new() })
    }

    /// An empty attribute counts as none.
    pub fn attribute(&self, key: &str) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(name, value)| name == key && !value.is_empty())
            .map(|(_, value)| &**value)
    }

    pub fn name(&self) -> Option<&str> {
        self.attribute("name")
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The children with this `tag`.
    pub fn all(&self, tag: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.tag == tag)
    }

    pub fn child(&self, tag: &str) -> Option<&Self> {
        self.all(tag).next()
    }

    /// The text of the first child with this `tag`.
    pub fn text_of(&self, tag: &str) -> Option<&str> {
        self.child(tag).map(Self::text)
    }

    /// The same, of a child that must be there.
    pub fn required(&self, tag: &str) -> Result<&str> {
        self.text_of(tag).ok_or_else(|| self.error(format!("lacks <{tag}>")))
    }

    /// The number in the first child with this `tag`.
    pub fn number_of(&self, tag: &str) -> Result<Option<f64>> {
        self.child(tag).map(|child| Ok(child.exactly::<1>(child.text())?[0])).transpose()
    }

    /// The finite numbers in some `text` of this element.
    pub fn numbers(&self, text: &str) -> Result<Vec<f64>> {
        let number = |word: &str| {
            let value = word.parse().ok().filter(|value: &f64| value.is_finite());
            value.ok_or_else(|| self.error(format!("`{word}` is not a finite number")))
        };
        text.split_whitespace().map(number).collect()
    }

    /// The same, if there must be `N` of them.
    pub fn exactly<const N: usize>(&self, text: &str) -> Result<[f64; N]> {
        let cause = || format!("`{text}` must be {N} number{}", if N == 1 { "" } else { "s" });
        self.numbers(text)?.try_into().map_err(|_| self.error(cause()))
    }

    /// How messages name it.
    pub fn label(&self) -> String {
        self.name().map_or_else(|| format!("<{}>", self.tag), |name| format!("{} `{name}`", self.tag))
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        self.place.error(self.label(), cause)
    }
}
