//! A scenario's own pattern and evidence.

use entrust_assurance::Status;

use super::Rig;
use super::rig::mission;
use crate::audit::evidence_files;

const OWN: &str = "[assurance]
pattern = 'pattern.toml'
evidence = [{ goal = 'FMsIdentified', file = '../reports/fmea.md', text = 'The failure analysis' }]";

const PATTERN: &str = "format = 1
extends = 'standard'
[[goal]]
id = 'ControlledSystem'
module = 'Radio'
text = 'The radio of {system} works'
supported_by = ['Certified']
[[goal]]
id = 'Certified'
text = 'The radio is certified'";

#[test]
fn a_user_develops_away_goals() {
    let files = [
        ("pattern.toml", PATTERN),
        ("../reports/fmea.md", "No mode is left out."),
    ];
    let mut rig = Rig::of(mission(OWN, &files).unwrap());
    rig.round(0.8);
    let argument = rig.latest();
    assert_eq!(
        argument.element("FMsIdentified").unwrap().status,
        Status::Supported
    );
    assert_eq!(
        argument.element("ControlledSystem").unwrap().rests_on,
        ["Certified"]
    );
    let evidence = argument
        .element("FMsIdentifiedEvidence1")
        .unwrap()
        .evidence
        .as_ref()
        .unwrap();
    let exported = evidence_files(&rig.repository(), &evidence.reference).unwrap();
    assert_eq!(
        (exported[0].name.as_str(), exported[0].text.as_str()),
        ("fmea.md", "No mode is left out.")
    );
    rig.passes_audit();
}

#[test]
fn mistakes_show_when_the_scenario_is_loaded() {
    let refusal = |section: &str, pattern: &str| {
        let files = [("pattern.toml", pattern), ("../reports/fmea.md", "Text")];
        mission(section, &files).err().unwrap().to_string()
    };
    assert!(
        refusal(&OWN.replace("FMsIdentified", "FMsIdentifed"), PATTERN)
            .contains("did you mean `FMsIdentified`?")
    );
    assert!(refusal(OWN, &PATTERN.replace("{system}", "{sytem}")).contains("pattern.toml:6"));
    assert!(refusal("[assurance]\nwindow = 1", PATTERN).contains("give 2 or more"));
    let rootless_in_failsafe =
        "format = 1\nroot = 'G'\ngoal = [{ id = 'G', text = 'Fine', when = ['!failsafe'] }]";
    assert!(refusal(OWN, rootless_in_failsafe).contains("under the conditions failsafe"));
}
