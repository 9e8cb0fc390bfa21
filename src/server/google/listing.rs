//! `ListOperations`, page by page. A page's token is the id of its last operation.

use std::io::{self, ErrorKind};

use prost::Message;

use super::Google;
use super::calls::Encoding;
use super::lane::in_background;
use super::operations::disk_failure;
use super::records::Records;
use crate::api::longrunning::{ListOperationsRequest, ListOperationsResponse};
use crate::server::failure::Failure;

const DEFAULT_PAGE_SIZE: usize = 100;
/// Operations hold whole responses, and gRPC clients take 4 MiB by default. Only a page of one is ever larger.
const MAX_PAGE_BYTES: usize = 3 << 20;

struct Wanted {
    /// What names begin with.
    prefix: String,
    done: Option<bool>,
    after_id: String,
    page_size: usize,
}

impl Google {
    /// The encoded answer.
    pub(super) async fn list(&self, request: ListOperationsRequest, encoding: Encoding) -> Result<Vec<u8>, Failure> {
        let (wanted, records) = (Wanted::read(request, &self.records)?, self.records.clone());
        in_background(move |_| Ok(encoding.write(&wanted.page(&records).map_err(disk_failure)?))).await
    }
}

impl Wanted {
    fn read(request: ListOperationsRequest, records: &Records) -> Result<Self, Failure> {
        let prefix = match request.name.split('/').collect::<Vec<_>>()[..] {
            ["" | "operations"] => String::new(),
            ["projects", project] | ["projects", project, "operations"] => format!("projects/{project}/"),
            ["projects", project, "locations", location]
            | ["projects", project, "locations", location, "operations"] => {
                format!("projects/{project}/locations/{location}/")
            }
            _ => {
                return Err(Failure::invalid(
                    "name",
                    "must be projects/PROJECT or projects/PROJECT/locations/LOCATION",
                ));
            }
        };
        let done = match &*request.filter.replace(' ', "") {
            "" => None,
            "done=true" => Some(true),
            "done=false" => Some(false),
            _ => return Err(Failure::invalid("filter", "must be empty, done=true or done=false")),
        };
        if !request.page_token.is_empty() && records.record(&request.page_token).is_none() {
            return Err(Failure::invalid("pageToken", "must be the nextPageToken of an earlier page"));
        }
        let page_size = match usize::try_from(request.page_size) {
            Ok(0) => DEFAULT_PAGE_SIZE,
            Ok(size) => size,
            Err(_) => return Err(Failure::invalid("pageSize", "must not be negative")),
        };
        Ok(Self { prefix, done, after_id: request.page_token, page_size })
    }

    fn page(&self, records: &Records) -> io::Result<ListOperationsResponse> {
        let (mut operations, mut bytes, mut last_id) = (Vec::new(), 0, String::new());
        for record in records.all()?.into_iter().filter(|record| record.id > self.after_id) {
            let operation = match record.operation() {
                // It was deleted a moment ago.
                Err(error) if error.kind() == ErrorKind::NotFound => continue,
                operation => operation?,
            };
            if !operation.name.starts_with(&self.prefix) || self.done.is_some_and(|done| done != operation.done) {
                continue;
            }
            bytes += operation.encoded_len();
            if operations.len() == self.page_size || (bytes > MAX_PAGE_BYTES && !operations.is_empty()) {
                return Ok(ListOperationsResponse { operations, next_page_token: last_id });
            }
            operations.push(operation);
            last_id = record.id;
        }
        Ok(ListOperationsResponse { operations, next_page_token: String::new() })
    }
}
