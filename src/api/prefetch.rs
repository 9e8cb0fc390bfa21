//! Asks memory for messages before they are read.
//!
//! A large day does not fit the processor's caches, and a shipment is a chain of pointers. Read one by one, each link is
//! a wait of its own; asked for together, the waits overlap. Nothing here changes a result.

use super::{Shared, pb};

const LINE_BYTES: usize = 64;
/// So many shipments stay in the nearest caches until they are read.
const BATCH: usize = 32;

/// The items themselves, not what they point to.
#[inline]
pub fn slice<T>(items: &[T]) {
    let start = items.as_ptr().cast::<u8>();
    let skew = start.addr() % LINE_BYTES;
    for offset in (0..if items.is_empty() { 0 } else { skew + size_of_val(items) }).step_by(LINE_BYTES) {
        branches::prefetch_read_data::<_, 0>(start.wrapping_add(offset).wrapping_sub(skew));
    }
}

#[inline]
pub fn value<T>(value: &T) {
    slice(std::slice::from_ref(value));
}

/// With their visits and windows.
pub fn shipments<'a>(all: impl Iterator<Item = &'a Shared<pb::Shipment>> + Clone) {
    all.clone().for_each(|shipment| value::<pb::Shipment>(shipment));
    for shipment in all.clone() {
        slice(shipment.label.as_bytes());
        slice(&shipment.allowed_vehicle_indices[..shipment.allowed_vehicle_indices.len().min(1)]);
        slice(&shipment.pickups);
        slice(&shipment.deliveries);
    }
    all.flat_map(|own| own.pickups.iter().chain(&own.deliveries)).for_each(|visit| slice(&visit.time_windows));
}

/// The shipments in order, each batch of them having been asked for first.
pub fn each_shipment(all: &[Shared<pb::Shipment>]) -> impl Iterator<Item = &Shared<pb::Shipment>> {
    in_batches(all, |batch| shipments(batch.iter()))
}

/// The items in order, each batch of them having been shown to `ask` first.
pub fn in_batches<T>(items: &[T], ask: impl Fn(&[T])) -> impl Iterator<Item = &T> {
    items.chunks(BATCH).inspect(move |batch| ask(batch)).flatten()
}
