//! Where each source goes inside the folder of `--out` or `--move-to`.

use std::path::{Path, PathBuf};

use ahash::AHashMap;

use crate::Result;
use crate::error::AtPath;
use crate::extract::unpack::{Packing, unpack};
use crate::input::listing::Listing;
use crate::input::source::{Layout, Source};
use crate::kernel::system::real_path;
use crate::store::replace::folder_of;

/// Paths keep their layout below the deepest folder that holds all the arguments.
pub(crate) struct Targets<'l> {
    /// Each argument's folder, as given and resolved.
    folders: AHashMap<&'l Path, PathBuf>,
    common: PathBuf,
}

/// The folder that an argument is or lies in, and the source's path below it.
fn split<'s>(source: &'s Source) -> (&'s Path, &'s Path) {
    let folder = source.path.ancestors().nth(source.depth.max(1) as usize).unwrap_or(Path::new(""));
    (
        if source.depth == 0 { folder_of(&source.path) } else { folder },
        source.path.strip_prefix(folder).unwrap_or(&source.path),
    )
}

impl<'l> Targets<'l> {
    pub(crate) fn new(listing: &'l Listing) -> Result<Self> {
        let mut folders = AHashMap::new();
        let named = listing.roots.iter().filter(|root| root.is_dir()).map(PathBuf::as_path);
        for folder in named.chain(
            listing
                .sources
                .iter()
                .filter(|source| source.is_file() && !source.reference)
                .map(|source| split(source).0),
        ) {
            if !folders.contains_key(folder) {
                folders.insert(folder, real_path(folder).at(folder)?);
            }
        }
        let any = folders.values().next().map_or(Path::new("/"), PathBuf::as_path);
        let common = any
            .ancestors()
            .find(|above| folders.values().all(|folder| folder.starts_with(above)))
            .unwrap_or(any)
            .to_owned();
        Ok(Self { folders, common })
    }

    /// A file's path from the root, which stays right in any working folder.
    pub(crate) fn absolute(&self, source: &Source) -> PathBuf {
        let (folder, below) = split(source);
        self.folders[folder].join(below)
    }

    pub(crate) fn relative(&self, source: &Source) -> PathBuf {
        if source.is_file() {
            let absolute = self.absolute(source);
            return absolute.strip_prefix(&self.common).unwrap_or(split(source).1).to_owned();
        }
        let stem = if source.path == Path::new("-") {
            "stdin".into()
        } else {
            source.path.file_stem().unwrap_or_default().to_string_lossy()
        };
        let extension = match source.layout {
            Layout::Document | Layout::Lines => "txt",
            Layout::JsonLines => "jsonl",
            Layout::JsonValues | Layout::SideFile => "json",
            Layout::Arrow => "arrow",
            Layout::Archive => "archive",
            Layout::Csv => "csv",
            Layout::Parquet => "parquet",
            Layout::Workbook => "xlsx",
            Layout::Mailbox => "mbox",
            Layout::WebArchive => "warc",
        };
        let packed = match source.open().and_then(|bytes| unpack(bytes.reader_at(0))) {
            Ok((_, Some(Packing::Gzip))) => ".gz",
            Ok((_, Some(Packing::Zstd))) => ".zst",
            Ok((_, Some(Packing::Xz))) => ".xz",
            Ok((_, Some(Packing::Bzip2))) => ".bz2",
            _ => "",
        };
        format!("{stem}.{extension}{packed}").into()
    }
}
