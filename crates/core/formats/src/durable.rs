//! Files that survive a power cut whole, or not at all.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile};

/// How the name of a file that is still being written begins. One that outlives its writer is litter.
pub const UNFINISHED_PREFIX: &str = ".unfinished-";

/// Replaces the file at `path`, readable by its owner alone, and returns once that is on disk.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Draft::new(path)?.holding(bytes)?.keep()
}

/// Like [`write`], for a file that is no secret: the user's umask says who may read it.
pub fn export(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut builder = Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    Draft::built(builder, path)?.holding(bytes)?.keep()
}

/// Like [`write`], but leaves a file that exists as it is, even one that another process has just made.
pub fn write_unless_present(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let Draft { file, .. } = Draft::new(path)?.holding(bytes)?;
    file.as_file().sync_all()?;
    match file.persist_noclobber(path) {
        Err(failure) if failure.error.kind() != io::ErrorKind::AlreadyExists => Err(failure.error),
        _ => sync_folder(folder_of(path)),
    }
}

/// A [`write`] in pieces. If it is dropped, nothing has changed.
#[derive(Debug)]
pub struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Draft {
    /// For the file at `path`.
    pub fn new(path: &Path) -> io::Result<Self> {
        Self::built(Builder::new(), path)
    }

    fn built(mut builder: Builder, path: &Path) -> io::Result<Self> {
        let file = builder.prefix(UNFINISHED_PREFIX).tempfile_in(folder_of(path))?;
        Ok(Self { file, path: path.to_owned() })
    }

    fn holding(mut self, bytes: &[u8]) -> io::Result<Self> {
        self.write_all(bytes).map(|()| self)
    }

    /// Replaces the file, and returns once that is on disk.
    pub fn keep(self) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(&self.path)?;
        sync_folder(folder_of(&self.path))
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

/// Removes the file at `path`, if there is one, and returns once that is on disk.
pub fn remove(path: &Path) -> io::Result<()> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        removed => removed.and_then(|()| sync_folder(folder_of(path))),
    }
}

/// Removes the files and folders that interrupted writes have left in a folder which nothing is writing to.
pub fn remove_unfinished(folder: &Path) -> io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        match entry.file_name().to_string_lossy().starts_with(UNFINISHED_PREFIX) {
            true if entry.file_type()?.is_dir() => std::fs::remove_dir_all(entry.path())?,
            true => std::fs::remove_file(entry.path())?,
            false => {}
        }
    }
    Ok(())
}

/// Makes a folder and its parents, and returns once its entry is on disk.
pub fn create_folder(path: &Path) -> io::Result<()> {
    std::fs::create_dir_all(path)?;
    sync_folder(folder_of(path))
}

/// Like [`create_folder`], for a folder that only its owner may look into.
pub fn create_private_folder(path: &Path) -> io::Result<()> {
    create_folder(path)?;
    #[cfg(unix)]
    std::fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
    Ok(())
}

/// Makes the names in a folder durable. Windows has no such call, and needs none.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { File::open(folder)?.sync_all() } else { Ok(()) }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_replaces_the_file_and_leaves_no_litter() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        write(&path, b"old").unwrap();
        write(&path, b"new").unwrap();
        assert_eq!(std::fs::read(&path).unwrap(), b"new");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    #[cfg(unix)]
    fn only_an_export_is_as_readable_as_any_other_file() {
        use std::os::unix::fs::PermissionsExt;

        let folder = tempfile::tempdir().unwrap();
        let paths = ["secret", "export", "plain"].map(|name| folder.path().join(name));
        write(&paths[0], b"").unwrap();
        export(&paths[1], b"").unwrap();
        std::fs::write(&paths[2], b"").unwrap();
        let [secret, export, plain] =
            paths.map(|path| path.metadata().unwrap().permissions().mode() & 0o777);
        assert_eq!((secret, export), (0o600, plain));
    }
}
