//! Ed25519 keys, as hexadecimal or as the PEM files that OpenSSL writes.

use std::fmt;
use std::path::Path;
use std::str::FromStr;

use base64::Engine;
use ed25519_dalek::{Signature, SigningKey, VerifyingKey};
use entrust_text::{Diagnostic, Source};
use serde::{Deserialize, Serialize};

use super::Error;

/// What precedes the 32 bytes of an Ed25519 key in DER (RFC 8410).
const SECRET_PREFIX: &[u8] = b"\x30\x2e\x02\x01\x00\x30\x05\x06\x03\x2b\x65\x70\x04\x22\x04\x20";
const PUBLIC_PREFIX: &[u8] = b"\x30\x2a\x30\x05\x06\x03\x2b\x65\x70\x03\x21\x00";

/// The half of a signing key that an auditor needs. It is shown and stored in hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct PublicKey([u8; 32]);

impl PublicKey {
    pub(super) fn of(secret: &SigningKey) -> Self {
        Self(secret.verifying_key().to_bytes())
    }

    pub(super) fn has_signed(&self, message: &[u8], signature: &[u8]) -> bool {
        let verify =
            |key: VerifyingKey| key.verify_strict(message, &Signature::from_slice(signature)?);
        VerifyingKey::from_bytes(&self.0).and_then(verify).is_ok()
    }
}

impl FromStr for PublicKey {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        key_bytes(text, PUBLIC_PREFIX).map(Self).ok_or_else(|| {
            Diagnostic::new("this is not an Ed25519 public key")
                .help("give the 64 hexadecimal digits that the run printed, or a file from `openssl pkey -pubout`")
        })
    }
}

impl TryFrom<String> for PublicKey {
    type Error = Diagnostic;

    fn try_from(text: String) -> Result<Self, Diagnostic> {
        text.parse()
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        hex::encode(key.0)
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

/// The key in `file`, or a new one that exists only in memory. No error quotes the file.
pub(crate) fn signing_key(file: Option<&Path>, run_folder: &Path) -> Result<SigningKey, Error> {
    let Some(file) = file else {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed)
            .map_err(|error| Error::Storage(format!("no random numbers for a key: {error}")))?;
        return Ok(SigningKey::from_bytes(&seed));
    };
    let source = Source::read(file)?;
    if let (Ok(file), Ok(folder)) = (file.canonicalize(), run_folder.canonicalize())
        && file.starts_with(folder)
    {
        let problem = format!(
            "the signing key {} is inside the run's folder",
            file.display()
        );
        return Err(Diagnostic::new(problem)
            .help("move it: whoever gets the folder could sign with it")
            .into());
    }
    let seed = key_bytes(source.text(), SECRET_PREFIX).ok_or_else(|| {
        Diagnostic::new(format!("{} holds no unencrypted Ed25519 secret key", file.display()))
            .help("make one with `openssl genpkey -algorithm ed25519`, or write 64 random hexadecimal digits")
    })?;
    Ok(SigningKey::from_bytes(&seed))
}

fn key_bytes(text: &str, der_prefix: &[u8]) -> Option<[u8; 32]> {
    let Some((_, armoured)) = text.split_once("-----BEGIN ") else {
        return hex::decode(text.trim()).ok()?.try_into().ok();
    };
    let encoded: String = armoured.split("-----").nth(1)?.split_whitespace().collect();
    let der = base64::engine::general_purpose::STANDARD
        .decode(encoded)
        .ok()?;
    der.strip_prefix(der_prefix)?.try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pem(label: &str, prefix: &[u8], bytes: &[u8]) -> String {
        let encoded = base64::engine::general_purpose::STANDARD.encode([prefix, bytes].concat());
        format!("-----BEGIN {label} KEY-----\r\n{encoded}\r\n-----END {label} KEY-----\r\n")
    }

    #[test]
    fn a_key_reads_the_same_from_hexadecimal_and_from_pem() {
        let folder = tempfile::tempdir().unwrap();
        let (file, run) = (folder.path().join("key"), folder.path().join("run"));
        let read = |text: String| {
            std::fs::write(&file, text).unwrap();
            signing_key(Some(&file), &run).map(|key| PublicKey::of(&key))
        };
        let public = read(hex::encode([7; 32]) + "\n").unwrap();
        assert_eq!(
            read(pem("PRIVATE", SECRET_PREFIX, &[7; 32])).unwrap(),
            public
        );
        assert_eq!(pem("PUBLIC", PUBLIC_PREFIX, &public.0).parse(), Ok(public));

        let refusal = read("07".repeat(31)).unwrap_err().to_string();
        assert!(refusal.contains("no unencrypted Ed25519") && !refusal.contains("0707"));
        let inside = signing_key(Some(&file), folder.path()).unwrap_err();
        assert!(inside.to_string().contains("inside the run's folder"));
    }
}
