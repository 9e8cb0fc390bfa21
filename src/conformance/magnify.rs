//! The same request in other units. Every plan of the original is a plan of the result, at the same cost.

use serde_json::Value;

use super::Request;
use super::generate::DAWN_S;
use crate::api::json;
use crate::api::time::{parse_timestamp, time_text};

/// Seconds and loads grow by these factors, and their prices shrink by as much.
/// `None` if the request rounds a time, since that would come out differently.
pub fn magnified(request: &Request, time: i64, load: i64) -> Option<Request> {
    let text = json::write(request);
    if text.contains("travelDurationMultiple") || text.contains("RelativeDetourLimit") {
        return None;
    }
    let mut tree = json::to_value(request);
    magnify(&mut tree, "", time, load);
    Some(json::read(&tree.to_string()).unwrap())
}

fn magnify(tree: &mut Value, path: &str, time: i64, load: i64) {
    match tree {
        Value::Array(items) => items.iter_mut().for_each(|item| magnify(item, path, time, load)),
        Value::Object(fields) => {
            fields.iter_mut().for_each(|(name, value)| magnify(value, &format!("{path}.{name}"), time, load));
        }
        Value::Number(price) if path.to_lowercase().contains("costper") => {
            let hours = i32::from(path.contains("Hour")) + i32::from(path.contains("Square"));
            let units = i32::from(path.contains("PerUnit"));
            *tree = (price.as_f64().unwrap() / (time as f64).powi(hours) / (load as f64).powi(units)).into();
        }
        Value::String(text) => {
            if let Ok(at) = parse_timestamp(text, None) {
                *text = time_text(DAWN_S + (at.seconds - DAWN_S) * time);
            } else if let Some(Ok(seconds)) = text.strip_suffix('s').map(str::parse::<i64>) {
                *text = format!("{}s", seconds * time);
            } else if let Some(amount) = text.parse::<i64>().ok().filter(|_| path.contains(".load")) {
                *text = (amount * load).to_string();
            }
        }
        _ => {}
    }
}
