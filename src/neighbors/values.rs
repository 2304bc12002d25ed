//! Numbers that any owner may hold, read as quickly as a slice.

use std::marker::PhantomData;

use bytemuck::Pod;
use bytes::Bytes;

#[derive(Clone)]
pub(super) struct Values<T>(Bytes, PhantomData<T>);

struct AsBytes<O, T>(O, PhantomData<T>);

impl<O: AsRef<[T]>, T: Pod> AsRef<[u8]> for AsBytes<O, T> {
    fn as_ref(&self) -> &[u8] {
        bytemuck::cast_slice(self.0.as_ref())
    }
}

impl<T: Pod + Send> Values<T> {
    pub(super) fn new(owner: impl AsRef<[T]> + Send + 'static) -> Self {
        Self(Bytes::from_owner(AsBytes(owner, PhantomData)), PhantomData)
    }
}

impl<T: Pod> std::ops::Deref for Values<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }
}

impl<T: Pod> std::fmt::Debug for Values<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} values", self.len())
    }
}
