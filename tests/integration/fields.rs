//! Which fields of a record give its text.

use nearcopy::{JsonRecords, ReadOptions, Texts};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::*;

fn lines(records: &[Value]) -> String {
    records.iter().map(|record| format!("{record}\n")).collect()
}

fn chat(question: &str, picture: &str) -> Value {
    let parts = json!([{"type": "image_url", "image_url": {"url": picture}}, {"text": question, "type": "text"}]);
    json!({"messages": [{"role": "system", "content": "Be brief."}, {"role": "user", "content": parts}]})
}

#[test]
fn a_chat_gives_the_text_of_its_parts_and_holds_back_for_its_pictures() {
    let chats = [
        chat(PROSE, "a.png"),
        chat(&words(1, 30), "a.png"),
        chat(PROSE, "b.png"),
        chat(PROSE, "a.png"),
    ];
    let folder =
        Folder::with(&[("a.jsonl", &lines(&chats)), ("a.json", &json!(chats).to_string())]);
    for file in ["a.jsonl", "a.json"] {
        let text = folder.run(&format!("text {file} --text-field messages.content")).out;
        assert!(text.contains(&format!("Be brief.\n{PROSE}")) && !text.contains("png"), "{text}");
        for field in ["messages", "messages.content"] {
            let outcome = folder
                .run(&format!("dedup {file} --text-field {field}"))
                .expect(0, "1 has a picture");
            assert_eq!(outcome.rows(), [format!("{file}:4,{file}:1,1.000000")]);
        }
    }
}

#[test]
fn a_record_gives_those_fields_that_it_has() {
    let mut records: Vec<Value> =
        (0..1500).map(|n| json!({"task": words(50 * n, 50 * n + 40)})).collect();
    records.extend([json!({"input": PROSE}), json!({"task": "", "input": PROSE})]);
    let folder = Folder::with(&[
        ("a.jsonl", &lines(&records)),
        ("a.csv", &format!("task\n{0}\n{0}\n", words(1, 9))),
    ]);
    let both = "--text-field task --text-field input";
    let outcome = folder.run(&format!("dedup a.jsonl {both}")).expect(0, "");
    assert_eq!(outcome.rows(), ["a.jsonl:1502,a.jsonl:1501,1.000000"]);
    assert!(!outcome.err.contains("no record has"));
    let outcome =
        folder.run(&format!("dedup a.csv {both}")).expect(0, r#"no record has the field "input""#);
    assert_eq!(outcome.rows().len(), 1);
    for file in ["a.jsonl", "a.csv"] {
        folder
            .run(&format!("dedup {file} --text-field x --text-field y"))
            .expect(2, r#"no field "x"; choose with"#);
    }
}

#[test]
fn the_reference_has_a_field_of_its_own() {
    let folder = Folder::with(&[
        ("a.jsonl", &jsonl([PROSE])),
        ("b.jsonl", &lines(&[json!({"question": PROSE})])),
    ]);
    for command in ["pairs", "dedup", "groups", "passages --min-words 9", "survey"] {
        let outcome = folder
            .run(&format!("{command} a.jsonl --against b.jsonl --against-field question"))
            .expect(0, "");
        assert!(command == "survey" || outcome.out.contains("b.jsonl:1"), "{outcome:?}");
        folder
            .run(&format!("{command} a.jsonl --against b.jsonl"))
            .expect(2, r#"no field "text"; choose with --against-field"#);
    }
}

fn values() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        "[a-c\"\n]{1,3}".prop_map(Value::from),
        (0..9).prop_map(Value::from),
        Just(Value::Null)
    ];
    leaf.prop_recursive(4, 20, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::btree_map("[a-c]", inner, 0..4).prop_map(|fields| json!(fields)),
        ]
    })
}

fn naive_texts(value: &Value) -> Vec<String> {
    match value {
        Value::Null => Vec::new(),
        Value::String(text) => vec![text.clone()],
        Value::Array(items) => items.iter().flat_map(naive_texts).collect(),
        Value::Object(fields) => fields.values().flat_map(naive_texts).collect(),
        other => vec![other.to_string()],
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_field_gives_all_the_text_below_it(value in values(), other in values()) {
        let record = json!({"other": other, "text": value}).to_string();
        let records = JsonRecords::new([record], &ReadOptions::default()).unwrap();
        prop_assert_eq!(records.text(0), naive_texts(&value).join("\n"));
    }
}
