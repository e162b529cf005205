//! Decides for the vehicle as one of its sensors fades: `cargo run --example embed`.

use entrust::Decider;

fn main() -> Result<(), entrust::Error> {
    let mut decider = Decider::open(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/uuv"))?;
    for rate in [4.0, 3.0, 1.0] {
        decider.set("r3", rate)?;
        match decider.decide()? {
            Some(choice) => {
                let settings: Vec<String> = choice
                    .settings()
                    .map(|(knob, value)| format!("{knob}={value}"))
                    .collect();
                println!(
                    "r3={rate}: {} costs {:.3}",
                    settings.join(" "),
                    choice.cost()
                );
            }
            None => println!("r3={rate}: the failsafe"),
        }
    }
    Ok(())
}
