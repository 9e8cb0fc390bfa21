//! A copy of the store, made while it is in use.

use std::fs::File;

use super::disk::FileDisk;
use super::{Error, Result, Store, tables};

impl Store {
    /// Writes one consistent state into the empty `file`, as a store of its own. Commits go on meanwhile.
    pub fn back_up(&self, file: File) -> Result<()> {
        let copy = super::builder().create_with_backend(FileDisk::unnamed(file))?;
        let target = copy.begin_write()?;
        self.read(|source| {
            tables::copy_all(Some(source), &target)?;
            if source.list_tables()?.count() > target.list_tables()?.count() {
                return Err(Error::Unavailable("it has tables that this release cannot copy".to_owned()));
            }
            Ok(())
        })?;
        target.commit()?;
        Ok(copy.close()?)
    }
}
