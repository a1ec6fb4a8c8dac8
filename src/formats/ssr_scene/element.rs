//! An XML element of a scene that knows its file and line, so that messages can point at it.

use std::fmt::Display;
use std::path::Path;

use roxmltree::{Document, Node};

use crate::error::{Error, Result};

/// The file that is being read. The parser is given its text without the leading white space.
pub struct SceneText<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    file: &'a SceneText<'a>,
}

/// Reads a number, which may have a decimal comma.
pub fn parse_number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok()
}

impl<'a> Element<'a> {
    pub fn root(document: &'a Document<'a>, file: &'a SceneText<'a>) -> Self {
        Self {
            node: document.root_element(),
            file,
        }
    }

    pub fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn text(self) -> &'a str {
        self.node.text().unwrap_or_default()
    }

    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.node.attribute(name)
    }

    /// The name and the value of each attribute.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.node
            .attributes()
            .map(|attribute| (attribute.name(), attribute.value()))
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node
            .children()
            .filter(Node::is_element)
            .map(move |node| Self { node, ..self })
    }

    pub fn children_named(self, name: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.name() == name)
    }

    /// The child of this name, if there is one. Fails if there are several.
    pub fn only_child(self, name: &str) -> Result<Option<Self>> {
        let mut children = self.children_named(name);
        let first = children.next();
        match children.next() {
            Some(second) => Err(second.error(format!("this is a second `{name}`: keep one"))),
            None => Ok(first),
        }
    }

    pub fn path(self) -> &'a Path {
        self.file.path
    }

    /// The line on which the element begins, counted from 1.
    pub fn line(self) -> usize {
        let text = self.file.text;
        let skipped = text.len() - text.trim_start().len();
        let before = &text[..skipped + self.node.range().start];
        before.matches('\n').count() + 1
    }

    pub fn error(self, why: impl Display) -> Error {
        Error::input(why).at_line(self.file.path, self.file.text, self.line())
    }
}
