//! The order book as the store has it.

use std::sync::{Arc, Mutex, PoisonError};

use crate::day::{Book, List, StoredBook};
use crate::store::{self, Store};

/// The day's logic knows no I/O, so a failed read looks empty to it and is kept here. Nothing that was decided may be
/// used until [`Self::verdict`] has passed.
pub struct BookReader {
    store: Store,
    failure: Mutex<Option<store::Error>>,
}

impl StoredBook for BookReader {
    fn rows(&self, from: &str, to: &str, most: usize) -> Vec<(String, Vec<u8>)> {
        self.store.book_rows(from, to, most, |key, value| (key.to_owned(), value.to_vec())).unwrap_or_else(|error| {
            *self.failure.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
            Vec::new()
        })
    }
}

impl BookReader {
    pub fn open(store: &Store) -> (Book, Arc<Self>) {
        let reader = Arc::new(Self { store: store.clone(), failure: Mutex::default() });
        (Book::new(reader.clone()), reader)
    }

    pub fn verdict(&self) -> store::Result<()> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

pub fn read_book<T>(store: &Store, look: impl FnOnce(&mut Book) -> T) -> store::Result<T> {
    let (mut book, reader) = BookReader::open(store);
    let seen = look(&mut book);
    reader.verdict().map(|()| seen)
}

pub fn count_left_behind(store: &Store) -> store::Result<usize> {
    let [from, to] = List::LeftBehind.keys();
    Ok(store.book_rows(&from, &to, usize::MAX, |_, _| ())?.len())
}
