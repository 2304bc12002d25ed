//! An append-only run of bytes with random reads.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::PathBuf;

use bytemuck::Pod;

use super::{Budget, Share};
use crate::error::AtPath;
use crate::kernel::system;
use crate::{Error, Result};

const WRITE_BUFFER: usize = 1 << 18;
/// Past this size, taking memory a small page at a time costs more than filling it.
const LARGE_HEAD: usize = 4 << 20;

/// Its bytes lie in three zones: the head in memory, then the file, then the unwritten tail.
pub(crate) struct Spool {
    head: Vec<u8>,
    head_limit: usize,
    file: Option<File>,
    file_len: u64,
    tail: Vec<u8>,
    temp_dir: PathBuf,
}

impl Spool {
    pub(crate) fn new(budget: &Budget, share: Share) -> Self {
        Self { head_limit: budget.bytes(share), ..Self::on_disk(budget) }
    }

    pub(crate) fn on_disk(budget: &Budget) -> Self {
        Self {
            head: Vec::new(),
            head_limit: 0,
            file: None,
            file_len: 0,
            tail: Vec::new(),
            temp_dir: budget.temp_dir().to_owned(),
        }
    }

    pub(crate) fn len(&self) -> u64 {
        (self.head.len() + self.tail.len()) as u64 + self.file_len
    }

    /// Returns the offset of the first byte added.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<u64> {
        let offset = self.len();
        let (to_head, rest) = bytes.split_at(bytes.len().min(self.head_limit - self.head.len()));
        let needed = self.head.len() + to_head.len();
        if needed > self.head.capacity() && needed > LARGE_HEAD {
            system::grow_on_huge_pages(&mut self.head, (16 * needed).min(self.head_limit));
        }
        self.head.extend_from_slice(to_head);
        if self.tail.len() + rest.len() <= WRITE_BUFFER {
            self.tail.extend_from_slice(rest);
        } else if let Err(error) = self.write_out(rest) {
            let cause = crate::error::describe(&error);
            return Err(Error::file(
                &self.temp_dir,
                format!("cannot write a temporary file: {cause}; choose another --temp-dir"),
            ));
        }
        Ok(offset)
    }

    fn write_out(&mut self, more: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.temp_dir)?),
        };
        // On some systems, reading moves the position.
        file.seek(SeekFrom::Start(self.file_len))?;
        file.write_all(&self.tail)?;
        file.write_all(more)?;
        self.file_len += (self.tail.len() + more.len()) as u64;
        self.tail.clear();
        Ok(())
    }

    /// Borrows the bytes if they are in memory, and otherwise reads them into `buffer`.
    #[inline]
    pub(crate) fn get<'a>(
        &'a self,
        offset: u64,
        len: usize,
        buffer: &'a mut Vec<u8>,
    ) -> Result<&'a [u8]> {
        if offset + len as u64 <= self.head.len() as u64 {
            return Ok(&self.head[offset as usize..][..len]);
        }
        buffer.resize(len, 0);
        self.read(offset, buffer)?;
        Ok(buffer)
    }

    pub(crate) fn value<T: Pod>(&self, offset: u64) -> Result<T> {
        let mut value = [T::zeroed()];
        self.read(offset, &mut value)?;
        Ok(value[0])
    }

    pub(crate) fn read<T: Pod>(&self, mut offset: u64, values: &mut [T]) -> Result<()> {
        let mut out: &mut [u8] = bytemuck::cast_slice_mut(values);
        let file_start = self.head.len() as u64;
        let tail_start = file_start + self.file_len;
        for (zone_start, zone_end) in
            [(0, file_start), (file_start, tail_start), (tail_start, self.len())]
        {
            let count = zone_end.saturating_sub(offset).min(out.len() as u64) as usize;
            if count == 0 {
                continue;
            }
            let (part, rest) = std::mem::take(&mut out).split_at_mut(count);
            let within = offset - zone_start;
            match &self.file {
                _ if offset < file_start => {
                    part.copy_from_slice(&self.head[within as usize..][..count])
                }
                Some(file) if offset < tail_start => {
                    read_exact_at(file, part, within).at(&self.temp_dir)?
                }
                _ => part.copy_from_slice(&self.tail[within as usize..][..count]),
            }
            out = rest;
            offset += count as u64;
        }
        if out.is_empty() {
            Ok(())
        } else {
            Err(io::Error::from(io::ErrorKind::UnexpectedEof)).at(&self.temp_dir)
        }
    }
}

fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    let mut done = 0;
    while done < buffer.len() {
        match system::read_at(file, &mut buffer[done..], offset + done as u64) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(count) => done += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;

    #[test]
    fn reads_equal_a_plain_vector_across_all_zones() {
        let mut random = Random::new(1);
        let mut spool = Spool::new(&Budget::tiny(), Share::Rows);
        let mut plain = Vec::new();
        for _ in 0..200 {
            let bytes: Vec<u8> = (0..=random.below(9000)).map(|_| random.bits() as u8).collect();
            assert_eq!(spool.append(&bytes).unwrap(), plain.len() as u64);
            plain.extend(bytes);
            for start in [0, random.below(plain.len())] {
                let len = random.below(plain.len() - start + 1);
                assert_eq!(
                    spool.get(start as u64, len, &mut Vec::new()).unwrap(),
                    &plain[start..start + len]
                );
            }
        }
        assert!(spool.file_len > 0);
    }
}
