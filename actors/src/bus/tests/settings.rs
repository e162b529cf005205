use super::*;

fn check(url: &str, expected: &str) {
    let found = match Broker::new(url, &Security::default()) {
        Ok(broker) => broker.to_string(),
        Err(problem) => problem.to_string(),
    };
    assert!(found.contains(expected), "{url}: {found}");
    assert!(!found.contains("sesame"), "{found}");
}

#[test]
fn urls_are_checked_and_never_repeated() {
    check("mqtt://localhost", "mqtt://localhost:1883");
    check("MQTT://[::1]:99/", "mqtt://[::1]:99");
    check("localhost:1883", "has no scheme");
    check("wss://localhost", "WebSockets");
    check("http://localhost", "unknown scheme `http`");
    check("mqtt://", "has no host");
    check("mqtt://localhost:sesame", "invalid port");
    check(
        "mqtt://ali:sesame@localhost",
        "must not hold a user or a password",
    );
    check("mqtt://localhost?password=sesame", "text after the host");
}

#[test]
fn a_password_is_read_as_editors_save_it_and_never_shown() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("worker.password");
    let security = Security {
        accounts: Some(folder.path().into()),
        ..Security::default()
    };
    let utf16: Vec<u8> = "\u{feff}open sesame\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        &b"open sesame"[..],
        b"\xEF\xBB\xBFopen sesame\r\n \r\n",
        &utf16,
    ] {
        std::fs::write(&path, bytes).unwrap();
        let broker = Broker::new("mqtt://localhost", &security).unwrap();
        let login = broker
            .options(Role::Worker, "id".into())
            .unwrap()
            .credentials()
            .unwrap();
        assert_eq!(
            (&*login.username, &*login.password),
            ("worker", "open sesame")
        );
        assert_eq!(format!("{broker:?}"), "mqtt://localhost:1883");
        assert!(matches!(
            broker.options(Role::Executor, "id".into()),
            Err(Error::NoAccount { .. })
        ));
    }

    std::fs::write(&path, "worker\nopen sesame\n").unwrap();
    let as_authority = Security {
        ca: Some(path),
        ..Security::default()
    };
    for (url, security, expected) in [
        ("mqtt://localhost", &security, "must hold one line"),
        ("mqtts://localhost", &as_authority, "holds no certificate"),
        ("mqtt://localhost", &as_authority, "does not encrypt"),
    ] {
        let problem = Broker::new(url, security).unwrap_err();
        assert!(problem.message().contains(expected), "{problem}");
        assert!(!format!("{problem} {problem:?}").contains("sesame"));
    }
}

#[test]
fn a_system_id_is_one_plain_topic_level() {
    for text in [
        "",
        "pool",
        "a/b",
        "+",
        "#",
        "$SYS",
        "a b",
        "a\0",
        "..",
        &"x".repeat(65),
    ] {
        assert!(text.parse::<SystemId>().is_err(), "{text:?}");
        assert!(
            serde_json::from_value::<SystemId>(text.into()).is_err(),
            "{text:?}"
        );
        assert!(
            SystemId::from_name(text)
                .as_str()
                .parse::<SystemId>()
                .is_ok(),
            "{text:?}"
        );
    }
    assert_eq!(
        Topic::Beat(Role::Planner).path(&"uuv-1".parse().unwrap()),
        "entrust/uuv-1/beat/planner"
    );
}
