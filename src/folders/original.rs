//! Which of several matching files is likeliest to be the original.

use std::cmp::Reverse;

use super::drive::Drive;
use super::rows::Verdicts;
use crate::input::copy_marks::count_marks;

/// What weighs more than any other sign. Less is more original.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Standing {
    is_deleted: bool,
    is_marked: bool,
}

/// Both go by file.
pub(crate) struct Originals {
    pub(crate) standings: Vec<Standing>,
    /// Its place among all files, the likeliest original first.
    pub(crate) ranks: Vec<usize>,
}

impl Originals {
    pub(crate) fn new(drive: &Drive, verdicts: &Verdicts) -> Self {
        let tree = &drive.tree;
        let files = &tree.files[..tree.real_files()];
        let mut has_row = vec![false; tree.folders.len()];
        for row in &verdicts.rows {
            has_row[row.folder] = true;
        }
        for (number, folder) in tree.folders.iter().enumerate() {
            has_row[number] |= has_row[folder.parent];
        }
        // A copy is as new as the day on which it was made, so a content goes by its oldest file.
        let mut times = vec![(i64::MAX, 0); files.len()];
        let mut is_pdf = vec![false; files.len()];
        let mut paths = Vec::new();
        for (number, file) in files.iter().enumerate() {
            let class = drive.classes.of_file[number];
            if let Some(source) = file.source() {
                times[class] = times[class].min(source.stamp.modified);
            }
            is_pdf[class] |= drive.form(number).is_pdf();
            let whole =
                file.path().and_then(|path| std::path::absolute(path).ok()).unwrap_or_default();
            let marks = match file.folder {
                0 => count_marks(&whole),
                folder => {
                    tree.folders[folder].marks
                        + whole.file_name().map_or(0, |name| count_marks(name.as_ref()))
                }
            };
            paths.push((
                marks,
                whole.components().count(),
                whole.to_string_lossy().chars().count(),
            ));
        }
        // A mark that all files bear, as on a drive that is called "backup", tells nothing.
        let known = files.iter().zip(&paths).filter(|(file, _)| file.path().is_some());
        let fewest_marks = known.map(|(_, path)| path.0).min().unwrap_or(0);
        let standings: Vec<Standing> = (0..files.len())
            .map(|file| Standing {
                is_deleted: files[file].is_deleted(),
                is_marked: paths[file].0 > fewest_marks,
            })
            .collect();
        let mut order: Vec<usize> = (0..files.len()).collect();
        order.sort_by_cached_key(|&file| {
            let class = drive.classes.of_file[file];
            let (marks, depth, length) = paths[file];
            let place = (standings[file], has_row[files[file].folder], marks);
            (place, is_pdf[class], Reverse(times[class]), depth, length)
        });
        let mut ranks = vec![0; files.len()];
        for (rank, file) in order.into_iter().enumerate() {
            ranks[file] = rank;
        }
        Self { standings, ranks }
    }
}
