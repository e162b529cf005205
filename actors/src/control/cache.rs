//! Remembers which networks this very binary has verified.

use std::path::PathBuf;
use std::{env, fs};

use entrust_text::Diagnostics;
use sha2::{Digest, Sha256};

use super::Automata;
use super::evidence::ControllerEvidence;

/// The evidence for `automata`, and whether it came from the cache. Only passes are kept, and a
/// cache that cannot be read or written only costs time. An audit never uses it.
pub fn verify_cached(automata: &Automata) -> Result<(ControllerEvidence, bool), Diagnostics> {
    let hash = automata.hash();
    let file = entry(&hash);
    let stored = file
        .as_ref()
        .and_then(|file| serde_json::from_slice::<ControllerEvidence>(&fs::read(file).ok()?).ok());
    if let Some(evidence) = stored.filter(|evidence| {
        evidence.hash == hash && evidence.timing == automata.timing && evidence.passed()
    }) {
        return Ok((
            ControllerEvidence {
                name: automata.name.clone(),
                ..evidence
            },
            true,
        ));
    }
    let evidence = automata.verify()?.evidence;
    if let Some(file) = file.filter(|_| evidence.passed()) {
        // A reader that meets half a file fails to parse it, and verifies for itself.
        let written = file
            .parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(&file, serde_json::to_vec(&evidence)?));
        if let Err(error) = written {
            tracing::debug!("cannot write {}: {error}", file.display());
        }
    }
    Ok((evidence, false))
}

/// Another build may have another checker, so the name covers the binary as well as the network.
fn entry(hash: &str) -> Option<PathBuf> {
    let set = |name| {
        env::var_os(name)
            .map(PathBuf::from)
            .filter(|path| path.is_absolute())
    };
    let root = set("XDG_CACHE_HOME").or_else(|| Some(set("HOME")?.join(".cache")))?;
    let binary = fs::metadata(env::current_exe().ok()?).ok()?;
    let key = Sha256::digest(format!(
        "{hash} {} {} {:?}",
        env!("CARGO_PKG_VERSION"),
        binary.len(),
        binary.modified().ok()?
    ));
    Some(
        root.join("entrust")
            .join(format!("controller-{}.json", hex::encode(key))),
    )
}
