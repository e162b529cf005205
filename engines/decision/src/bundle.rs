//! A scenario's files, gathered so that they can be stored, sent and named by one hash.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use entrust_text::{Diagnostic, Diagnostics, Source};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The keys of the manifest that name files. A step into an array visits each element.
const FILE_KEYS: [&[&str]; 5] = [
    &["model"],
    &["controller", "file"],
    &["assurance", "pattern"],
    &["assurance", "evidence", "file"],
    &["managed", "replay"],
];

/// The most text that one bundle holds.
const MAX_BYTES: usize = 128 << 20;

/// The texts of a scenario, under the names that its manifest uses.
///
/// A name is a key, and may hold `..`: it is not safe to use as a path to write to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bundle {
    files: BTreeMap<String, String>,
    /// Where the manifest was read, so that errors name the user's own paths.
    #[serde(skip)]
    origin: Option<PathBuf>,
}

impl Bundle {
    /// The name of the file that describes the scenario and names the others.
    pub const MANIFEST: &str = "scenario.toml";

    /// A bundle of (name, text) pairs, one of which should be [`Bundle::MANIFEST`].
    pub fn new<N: Into<String>, T: AsRef<str>>(files: impl IntoIterator<Item = (N, T)>) -> Self {
        let clean = |text: T| Source::new("", text).text().to_owned();
        let files = files.into_iter();
        Self {
            files: files
                .map(|(name, text)| (name.into(), clean(text)))
                .collect(),
            origin: None,
        }
    }

    /// Reads a manifest, or the one in a folder, and every file that it names.
    pub fn read(path: &Path) -> Result<Self, Diagnostics> {
        let path = match path.is_dir() {
            true => path.join(Self::MANIFEST),
            false => path.to_owned(),
        };
        let manifest = Source::read(&path)?;
        let root = parse(&manifest)?;
        let root = Spanned::new(root.span(), DeValue::Table(root.into_inner()));
        let mut named = Vec::new();
        for keys in FILE_KEYS {
            collect_names(&root, keys, &mut named);
        }
        let mut files = BTreeMap::from([(Self::MANIFEST.to_owned(), manifest.text().to_owned())]);
        let mut problems = Diagnostics::default();
        let mut bytes = 0;
        for name in named {
            if files.contains_key(*name.get_ref()) {
                continue;
            }
            match Source::read(&beside(&path, name.get_ref())) {
                Ok(source) => {
                    bytes += source.text().len();
                    files.insert((*name.get_ref()).to_owned(), source.text().to_owned());
                }
                Err(problem) => problems.push(problem.at(&manifest, name.span())),
            }
            if bytes > MAX_BYTES {
                let problem = format!("the scenario's files exceed {} MiB", MAX_BYTES >> 20);
                let problem = manifest.error(name.span(), problem);
                return Err(problem.help("name fewer or smaller files").into());
            }
        }
        let origin = Some(path);
        problems.into_result(Self { files, origin })
    }

    /// Every (name, text), in the order of the names.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let files = self.files.iter();
        files.map(|(name, text)| (name.as_str(), text.as_str()))
    }

    pub fn source(&self, name: &str) -> Option<Source> {
        let text = self.files.get(name)?;
        Some(match &self.origin {
            Some(path) if name == Self::MANIFEST => Source::new(path.to_string_lossy(), text),
            Some(path) => Source::new(beside(path, name).to_string_lossy(), text),
            None => Source::new(name, text),
        })
    }

    /// The manifest, which is empty if the bundle has none.
    pub fn manifest(&self) -> Source {
        self.source(Self::MANIFEST)
            .unwrap_or_else(|| Source::new(Self::MANIFEST, ""))
    }

    /// SHA-256, in hex, of each name and text in order, each after its length in 8 big-endian bytes.
    pub fn hash(&self) -> String {
        let mut hasher = Sha256::new();
        for part in self.files().flat_map(|(name, text)| [name, text]) {
            hasher.update((part.len() as u64).to_be_bytes());
            hasher.update(part);
        }
        hex::encode(hasher.finalize())
    }
}

impl PartialEq for Bundle {
    fn eq(&self, other: &Self) -> bool {
        self.files == other.files
    }
}

/// The manifest as a tree that remembers where each key and value stands.
pub(crate) fn parse(manifest: &Source) -> Result<Spanned<DeTable<'_>>, Diagnostic> {
    DeTable::parse(manifest.text()).map_err(|error| {
        let span = error.span().unwrap_or(0..0);
        let cure = manifest.paste_cure(span.start).unwrap_or(
            "a scenario is TOML: text goes in straight quotes, and decimals after a point",
        );
        manifest.error(span, error.message()).help(cure)
    })
}

fn beside(manifest: &Path, name: &str) -> PathBuf {
    manifest.parent().unwrap_or(Path::new("")).join(name)
}

fn collect_names<'a>(
    value: &'a Spanned<DeValue<'_>>,
    keys: &[&str],
    names: &mut Vec<Spanned<&'a str>>,
) {
    match (value.get_ref(), keys) {
        (DeValue::String(name), []) => names.push(Spanned::new(value.span(), name)),
        (DeValue::Array(items), [_, ..]) => {
            for item in items.iter() {
                collect_names(item, keys, names);
            }
        }
        (DeValue::Table(table), [key, rest @ ..]) => {
            if let Some(inner) = table.get(*key) {
                collect_names(inner, rest, names);
            }
        }
        _ => {}
    }
}
