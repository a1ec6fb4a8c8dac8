//! Reads from the source which module uses which. Code under `#[cfg(test)]` does not count.

use std::collections::BTreeMap;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The segments of a path from the crate's root, such as `["dsp", "fft"]`.
pub type ModulePath = Vec<String>;

/// What one source file names.
#[derive(Default)]
pub struct Module {
    /// Every path that it spells, as it is written, with each `{...}` group expanded.
    pub paths: Vec<Vec<String>>,
    /// The modules that it declares.
    children: Vec<String>,
}

pub struct Tree {
    pub modules: BTreeMap<ModulePath, Module>,
}

impl Tree {
    /// Reads `lib.rs` in `folder`, and all the modules below it.
    pub fn read(folder: &Path) -> Self {
        Self::read_with(&|path| {
            let name = if path.is_empty() {
                "lib".to_owned()
            } else {
                path.join("/")
            };
            std::fs::read_to_string(folder.join(name + ".rs")).unwrap()
        })
    }

    pub fn read_with(source_of: &dyn Fn(&[String]) -> String) -> Self {
        let mut modules = BTreeMap::new();
        let mut unread = vec![ModulePath::new()];
        while let Some(path) = unread.pop() {
            let mut module = Module::default();
            module.scan(source_of(&path).parse().unwrap());
            for child in &module.children {
                unread.push([&path[..], std::slice::from_ref(child)].concat());
            }
            modules.insert(path, module);
        }
        Self { modules }
    }

    /// Each pair of a module and another module that it uses.
    pub fn uses(&self) -> Vec<[ModulePath; 2]> {
        let mut pairs = Vec::new();
        for (user, module) in &self.modules {
            let used = module
                .paths
                .iter()
                .filter_map(|path| self.resolve(user, path));
            pairs.extend(used.map(|used| [user.clone(), used]));
        }
        pairs
    }

    /// The module that defines what `user` calls `path`, unless that is in another crate.
    fn resolve(&self, user: &[String], path: &[String]) -> Option<ModulePath> {
        let mut module = user.to_vec();
        for (position, segment) in path.iter().enumerate() {
            match segment.as_str() {
                "crate" => module.clear(),
                "self" => {}
                "super" => drop(module.pop()),
                _ if self.modules[&module].children.contains(segment) => {
                    module.push(segment.clone())
                }
                _ if position == 0 => return None,
                _ => return Some(self.origin(module, segment)),
            }
        }
        Some(module)
    }

    /// Follows an item that `module` has taken from one of its children.
    fn origin(&self, module: ModulePath, item: &String) -> ModulePath {
        let Module { paths, children } = &self.modules[&module];
        let import = paths
            .iter()
            .find(|path| path.last() == Some(item) && children.contains(&path[0]));
        import
            .and_then(|path| self.resolve(&module, path))
            .unwrap_or(module)
    }
}

impl Module {
    fn scan(&mut self, stream: TokenStream) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let mut rest = &tokens[..];
        while let Some(first) = rest.first() {
            rest = match rest {
                [TokenTree::Punct(_), TokenTree::Group(attribute), item @ ..]
                    if attribute.to_string().replace(' ', "") == "[cfg(test)]" =>
                {
                    after_item(item)
                }
                [
                    TokenTree::Ident(keyword),
                    TokenTree::Ident(name),
                    TokenTree::Punct(_),
                    after @ ..,
                ] if keyword == "mod" => {
                    self.children.push(name.to_string());
                    after
                }
                [TokenTree::Ident(_), after @ ..] if after_colons(after).is_some() => {
                    self.read_path(Vec::new(), rest)
                }
                _ => {
                    if let TokenTree::Group(group) = first {
                        self.scan(group.stream());
                    }
                    &rest[1..]
                }
            };
        }
    }

    /// Reads the path that `tokens` begin with, and returns the tokens after it.
    fn read_path<'a>(&mut self, mut path: Vec<String>, tokens: &'a [TokenTree]) -> &'a [TokenTree] {
        match tokens {
            [TokenTree::Ident(segment), after @ ..] => {
                path.push(segment.to_string());
                if let Some(more) = after_colons(after) {
                    return self.read_path(path, more);
                }
                self.paths.push(path);
                after
            }
            [TokenTree::Group(list), after @ ..] => {
                let entries: Vec<TokenTree> = list.stream().into_iter().collect();
                for entry in entries.split(|token| is_punctuation(token, ',')) {
                    if !entry.is_empty() {
                        self.read_path(path.clone(), entry);
                    }
                }
                after
            }
            _ => {
                self.paths.push(path);
                tokens
            }
        }
    }
}

fn is_punctuation(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punctuation) if punctuation.as_char() == wanted)
}

/// The tokens after `::`, if they begin with it.
fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [first, second, after @ ..]
            if is_punctuation(first, ':') && is_punctuation(second, ':') =>
        {
            Some(after)
        }
        _ => None,
    }
}

/// The tokens after the item that they begin with, which ends with `;` or with a block.
fn after_item(tokens: &[TokenTree]) -> &[TokenTree] {
    let is_end = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        other => is_punctuation(other, ';'),
    };
    tokens
        .iter()
        .position(is_end)
        .map_or(&[], |end| &tokens[end + 1..])
}
