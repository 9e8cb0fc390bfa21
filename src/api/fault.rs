//! Validation errors and warnings, and the paths of the fields that they are about.

use super::pb::OptimizeToursValidationError;
use super::pb::optimize_tours_validation_error::FieldReference;
use super::pb::optimize_tours_validation_error::field_reference::IndexOrKey;

/// One error or warning about a request.
pub type Fault = OptimizeToursValidationError;

/// A fault with Google's `code` and `name`, about the field reached through `path`: names with their indices.
pub fn fault(code: i32, name: &str, path: &[(&str, Option<usize>)], message: impl Into<String>) -> Fault {
    let field = path.iter().rev().fold(None, |inner: Option<FieldReference>, &(name, index)| {
        Some(FieldReference {
            name: name.to_owned(),
            index_or_key: index.map(|index| IndexOrKey::Index(index as i32)),
            sub_field: inner.map(Box::new),
        })
    });
    Fault {
        code,
        display_name: name.to_owned(),
        fields: field.into_iter().collect(),
        error_message: message.into(),
        offending_values: String::new(),
    }
}

/// A field's path as JSON spells it, such as `shipments[2].loadDemands["kg"].amount`.
pub fn field_path(field: &FieldReference) -> String {
    let mut path = String::new();
    for step in std::iter::successors(Some(field), |step| step.sub_field.as_deref()) {
        if !path.is_empty() {
            path.push('.');
        }
        for (position, word) in step.name.split('_').enumerate() {
            let mut letters = word.chars();
            path.extend(letters.next().map(|first| if position > 0 { first.to_ascii_uppercase() } else { first }));
            path.extend(letters);
        }
        match &step.index_or_key {
            Some(IndexOrKey::Index(index)) => path += &format!("[{index}]"),
            Some(IndexOrKey::Key(key)) => path += &format!("[{key:?}]"),
            None => {}
        }
    }
    path
}

/// A fault on one line: field, cause, offending value, name and code.
pub fn describe(fault: &Fault) -> String {
    let fields: Vec<String> = fault.fields.iter().map(field_path).collect();
    let mut line = if fields.is_empty() { String::new() } else { fields.join(" and ") + ": " };
    line += &fault.error_message;
    if !fault.offending_values.is_empty() {
        line += &format!("; found {}", fault.offending_values);
    }
    line + &format!(" ({} {})", fault.display_name, fault.code)
}
