//! Cuts a failing request down to what it needs to fail.

use serde_json::Value;

use super::Request;
use crate::api::validate::validate_as;
use crate::api::{Reading, json};

pub fn is_valid(request: &Request) -> bool {
    validate_as(request, Reading { history: true, ..Reading::default() }).errors.is_empty()
}

/// Drops fields and items for as long as the request stays valid and `fails`.
pub fn shrunk(request: &Request, fails: impl Fn(&Request) -> bool) -> Request {
    let read = |tree: &Value| json::read::<Request>(&tree.to_string()).ok();
    let mut best = json::to_value(request);
    loop {
        let before = best.clone();
        let mut nth = 0;
        loop {
            let mut smaller = best.clone();
            if !drop_nth(&mut smaller, &mut { nth }) {
                break;
            }
            if read(&smaller).is_some_and(|request| is_valid(&request) && fails(&request)) {
                best = smaller;
            } else {
                nth += 1;
            }
        }
        if best == before {
            return read(&best).unwrap();
        }
    }
}

/// Counts in document order, a part before its own parts. Travel and the horizon are left whole.
fn drop_nth(tree: &mut Value, nth: &mut usize) -> bool {
    let is_due = |nth: &mut usize| std::mem::replace(nth, nth.saturating_sub(1)) == 0;
    match tree {
        Value::Array(items) => (0..items.len()).any(|index| match is_due(nth) {
            true => !items.remove(index).is_null(),
            false => drop_nth(&mut items[index], nth),
        }),
        Value::Object(fields) => {
            let is_kept = |name: &String| {
                name.starts_with("durationDistance") || name.starts_with("global") && name.ends_with("Time")
            };
            let names: Vec<String> = fields.keys().filter(|name| !is_kept(name)).cloned().collect();
            names.iter().any(|name| match name != "model" && is_due(nth) {
                true => fields.remove(name).is_some(),
                false => drop_nth(&mut fields[name], nth),
            })
        }
        _ => false,
    }
}
