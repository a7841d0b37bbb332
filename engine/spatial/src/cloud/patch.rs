//! A patch's bytes: point records as one LAZ chunk, with no header. The schema and the count are in the manifest.

use std::{cell::Cell, io::Cursor, panic::AssertUnwindSafe};

use laz::{
    DecompressionSelection, LazItem, LazItemRecordBuilder, LazItemType,
    record::{
        LayeredPointRecordCompressor, LayeredPointRecordDecompressor, RecordCompressor, RecordDecompressor,
        SequentialPointRecordCompressor, SequentialPointRecordDecompressor,
    },
};

use super::{CloudError, Schema};

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a panic on this thread, now, would be turned into an error. A panic hook can then keep quiet.
pub fn is_catching_panics() -> bool {
    CATCHING.get()
}

/// The LAS and geometry libraries panic on some damaged input. This turns that into an error.
pub fn guarded<T, E: ToString>(work: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    CATCHING.set(true);
    let outcome = std::panic::catch_unwind(AssertUnwindSafe(work));
    CATCHING.set(false);
    match outcome {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(_) => Err("its contents make no sense".into()),
    }
}

pub(super) fn items(schema: &Schema) -> Result<Vec<LazItem>, CloudError> {
    LazItemRecordBuilder::default_for_point_format_id(schema.format, schema.extra_bytes())
        .map_err(|error| CloudError::Damaged(error.to_string()))
}

/// The point formats of LAS 1.4 are compressed one attribute at a time.
fn is_layered(items: &[LazItem]) -> bool {
    items.first().is_some_and(|item| item.version() >= 3)
}

/// Whether the sizes at the start of a layered chunk fit in it. The decoder allocates them unchecked.
fn layers_fit(items: &[LazItem], chunk: &[u8], record_bytes: usize) -> bool {
    let layers = items.iter().map(|item| match item.item_type() {
        LazItemType::Point14 => 9,
        LazItemType::RGBNIR14 => 2,
        LazItemType::Byte14(bytes) => bytes.into(),
        _ => 1,
    });
    // The first point and the count of points come before the sizes.
    let sizes = chunk.get(record_bytes + 4..).unwrap_or_default().as_chunks().0.iter().take(layers.sum());
    sizes.map(|size| u64::from(u32::from_le_bytes(*size))).sum::<u64>() <= chunk.len() as u64
}

pub(super) fn compress(items: &Vec<LazItem>, records: &[u8]) -> Result<Vec<u8>, CloudError> {
    let mut bytes = Vec::new();
    let work = || -> laz::Result<()> {
        let mut compressor: Box<dyn RecordCompressor<_>> = if is_layered(items) {
            Box::new(LayeredPointRecordCompressor::new(&mut bytes))
        } else {
            Box::new(SequentialPointRecordCompressor::new(&mut bytes))
        };
        compressor.set_fields_from(items)?;
        compressor.compress_many(records)?;
        Ok(compressor.done()?)
    };
    guarded(work).map_err(CloudError::Damaged)?;
    Ok(bytes)
}

pub(super) fn decompress(items: &Vec<LazItem>, bytes: &[u8], points: usize) -> Result<Vec<u8>, CloudError> {
    decompress_some(items, bytes, points).map(|(records, _)| records)
}

/// Records in which only the position, the class and the flags need be right. That is quicker in the formats of LAS 1.4.
pub(super) fn decompress_positions(items: &Vec<LazItem>, bytes: &[u8], points: usize) -> Result<Vec<u8>, CloudError> {
    let selection = DecompressionSelection::base().decompress_z().decompress_classification().decompress_flags();
    decompress_selected(items, bytes, points, selection).map(|(records, _)| records)
}

/// The first points of a chunk, and whether it has more.
pub(super) fn decompress_some(
    items: &Vec<LazItem>,
    bytes: &[u8],
    points: usize,
) -> Result<(Vec<u8>, bool), CloudError> {
    decompress_selected(items, bytes, points, DecompressionSelection::all())
}

fn decompress_selected(
    items: &Vec<LazItem>,
    bytes: &[u8],
    points: usize,
    selection: DecompressionSelection,
) -> Result<(Vec<u8>, bool), CloudError> {
    /// An encoder ends with a few bytes that are not needed.
    const SPARE_BYTES: u64 = 8;
    let record_bytes = items.iter().map(|item| usize::from(item.size())).sum();
    if points == 0 {
        return Ok((Vec::new(), bytes.len() >= record_bytes));
    }
    if is_layered(items) && !layers_fit(items, bytes, record_bytes) {
        return Err(CloudError::Damaged("a chunk of its points claims more bytes than it has".into()));
    }
    let mut records = vec![0; points * record_bytes];
    let work = || -> laz::Result<u64> {
        let mut decompressor: Box<dyn RecordDecompressor<_>> = if is_layered(items) {
            Box::new(LayeredPointRecordDecompressor::new(Cursor::new(bytes)))
        } else {
            Box::new(SequentialPointRecordDecompressor::new(Cursor::new(bytes)))
        };
        decompressor.set_fields_from(items)?;
        decompressor.set_selection(selection);
        decompressor.decompress_many(&mut records)?;
        Ok(decompressor.get().position())
    };
    let read =
        guarded(work).map_err(|cause| CloudError::Damaged(format!("its points cannot be decompressed ({cause})")))?;
    // A layered chunk has its own count, after its first point.
    let count = bytes.get(record_bytes..).and_then(<[u8]>::first_chunk).map_or(0, |count| u32::from_le_bytes(*count));
    Ok((records, if is_layered(items) { count as usize > points } else { read + SPARE_BYTES < bytes.len() as u64 }))
}
