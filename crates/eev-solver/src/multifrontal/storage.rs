//! Large, aligned, reusable buffers.

use std::marker::PhantomData;
use std::sync::{Mutex, MutexGuard, PoisonError};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::SolverError;

/// Mapped memory: aligned for any vector, and in huge pages where the system has them.
pub(super) struct Buffer<T> {
    memory: Option<MmapMut>,
    values: PhantomData<T>,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { memory: None, values: PhantomData }
    }
}

impl<T: Pod> Buffer<T> {
    /// Makes room for `length` values. What the buffer held is lost if it grows.
    pub fn reserve(&mut self, length: usize) -> Result<&mut [T], SolverError> {
        if self.values().len() < length {
            self.memory = None;
            let memory = MmapMut::map_anon(length * size_of::<T>()).map_err(|_| SolverError::OutOfMemory)?;
            #[cfg(target_os = "linux")]
            let _ = memory.advise(memmap2::Advice::HugePage);
            self.memory = Some(memory);
        }
        Ok(self.memory.as_mut().map_or(&mut [], |memory| &mut bytemuck::cast_slice_mut(memory)[..length]))
    }

    pub fn values(&self) -> &[T] {
        self.memory.as_ref().map_or(&[], |memory| bytemuck::cast_slice(memory))
    }
}

/// Buffers that are free again, so that only the first factorization allocates.
pub(super) struct Pool<T>(Mutex<Vec<Buffer<T>>>);

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Pod> Pool<T> {
    /// The smallest free buffer that holds `length` values, or else the largest, to be grown.
    pub fn take(&self, length: usize) -> Buffer<T> {
        let mut free = self.free();
        let fitting = free.partition_point(|buffer| buffer.values().len() < length);
        match free.len() {
            0 => Buffer::default(),
            count => free.remove(fitting.min(count - 1)),
        }
    }

    pub fn give(&self, buffer: Buffer<T>) {
        let mut free = self.free();
        let place = free.partition_point(|other| other.values().len() < buffer.values().len());
        free.insert(place, buffer);
    }

    fn free(&self) -> MutexGuard<'_, Vec<Buffer<T>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
