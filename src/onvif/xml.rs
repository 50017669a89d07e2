//! A reply as a tree of elements.
//!
//! Names are kept without their prefixes, because cameras use prefixes that they never declare.

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

/// ONVIF's own replies nest about a dozen elements.
const MAX_DEPTH: usize = 64;

#[derive(Debug, Default)]
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Element>,
}

impl Element {
    /// The root element, or what is wrong with the document.
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
        // Only a name that someone typed into the camera can be in another encoding.
        let text = String::from_utf8_lossy(bytes);
        let mut reader = Reader::from_str(&text);
        reader.config_mut().expand_empty_elements = true;
        let mut open: Vec<Self> = Vec::new();
        loop {
            let content = match reader.read_event().map_err(|error| error.to_string())? {
                Event::Start(_) if open.len() == MAX_DEPTH => return Err("nested too deep".into()),
                Event::Start(start) => {
                    open.push(Self::opened(&start).map_err(|error| error.to_string())?);
                    continue;
                }
                Event::End(_) => {
                    let element = open.pop().ok_or("an end with no start")?;
                    match open.last_mut() {
                        Some(parent) => parent.children.push(element),
                        None => return Ok(element),
                    }
                    continue;
                }
                Event::Text(text) => text.into_inner().into_owned(),
                Event::CData(text) => text.into_inner().into_owned(),
                Event::GeneralRef(name) => unescape(&format!("&{};", name.into_inner()))
                    .map_err(|error| error.to_string())?
                    .into_owned(),
                Event::DocType(_) => return Err("a DOCTYPE, which SOAP forbids".into()),
                Event::Eof if open.is_empty() => return Err("no XML".into()),
                Event::Eof => return Err("cut short".into()),
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text += &content;
            }
        }
    }

    fn opened(start: &BytesStart) -> quick_xml::Result<Self> {
        let mut element = Self { name: start.local_name().as_ref().into(), ..Self::default() };
        // The search for repeated names would take long on a reply made of attributes.
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute?;
            let value = unescape(&attribute.value)?.into_owned();
            element.attributes.push((attribute.key.as_ref().into(), value));
        }
        Ok(element)
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    /// The children that are called `name`.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first element down a path such as `Position/PanTilt`.
    pub fn at(&self, path: &str) -> Option<&Self> {
        path.split('/').try_fold(self, |element, name| element.all(name).next())
    }

    /// The text at a path, unless it is absent or empty.
    pub fn text_at(&self, path: &str) -> Option<&str> {
        self.at(path).map(Self::text).filter(|text| !text.is_empty())
    }

    pub fn into_child(self, name: &str) -> Option<Self> {
        self.children.into_iter().find(|child| child.name == name)
    }

    pub fn into_first_child(self) -> Option<Self> {
        self.children.into_iter().next()
    }
}
