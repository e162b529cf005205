//! `entrust check` against Storm, on random models.

use std::process::Command;

#[test]
#[ignore = "needs Python with stormpy"]
fn check_agrees_with_storm_on_random_models() {
    let python = std::env::var_os("ENTRUST_PYTHON").unwrap_or_else(|| "python3".into());
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/system/differential.py");
    let status = Command::new(python)
        .args([script, env!("CARGO_BIN_EXE_entrust")])
        .status()
        .expect("Python should start");
    assert!(status.success(), "the script's output names the models");
}
