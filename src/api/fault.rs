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
