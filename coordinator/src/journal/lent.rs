//! A journal for the length of one term.

use tonic::Status;

use super::{Cause, Journal, JournalError, Replayable};

/// The journal, or why it can no longer be used.
pub(crate) struct LentJournal<S>(Result<Box<dyn Journal<S>>, JournalError>);

impl<S: Replayable> LentJournal<S> {
    pub(crate) fn new(journal: Box<dyn Journal<S>>) -> Self {
        Self(Ok(journal))
    }

    /// After a failed write it is unknown what the journal holds. So no more is written, and the caller
    /// must end the term.
    pub(crate) fn write(
        &mut self,
        write: impl FnOnce(&mut dyn Journal<S>) -> Result<(), JournalError>,
    ) -> Result<(), Status> {
        let Err(failure) = write(self.journal()?) else { return Ok(()) };
        let advice =
            "the change may have been stored or not; look, or repeat it with the same request id";
        let refusal = Status::unavailable(format!("{failure}\nhelp: {advice}"));
        self.0 = Err(failure);
        Err(refusal)
    }

    /// Has it drop the entries that it can do without.
    pub(crate) fn trim(&mut self) -> Result<(), Status> {
        self.journal().map(|journal| journal.trim())
    }

    /// Gives it back, or says how it failed.
    pub(crate) fn give_back(&mut self) -> Result<Box<dyn Journal<S>>, JournalError> {
        let over = JournalError { place: "this term".to_owned(), cause: Cause::TermOver };
        std::mem::replace(&mut self.0, Err(over))
    }

    fn journal(&mut self) -> Result<&mut (dyn Journal<S> + 'static), Status> {
        self.0.as_deref_mut().map_err(|_| stopping())
    }
}

/// What a caller is told once the term is over.
pub(crate) fn stopping() -> Status {
    Status::unavailable("the coordinator is stopping, or no longer leads")
}
