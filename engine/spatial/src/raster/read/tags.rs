//! A TIFF file's directories. Only their tags are read with the `tiff` crate: it refuses masks and palettes, and decodes on one
//! thread.

use std::{
    fs::File,
    io::{BufReader, Read},
    path::Path,
};

use tiff::{
    Directory, TiffError,
    decoder::{Decoder, ifd::Value},
    tags::Tag,
};

use crate::{cloud::CloudError, guarded};

/// A COG has an image and a mask for each of its levels.
const MAX_DIRECTORIES: usize = 64;
const OVERVIEW_BIT: u64 = 1;
const MASK_BIT: u64 = 4;

const NUMBERS: [Tag; 25] = [
    Tag::NewSubfileType,
    Tag::ImageWidth,
    Tag::ImageLength,
    Tag::BitsPerSample,
    Tag::Compression,
    Tag::PhotometricInterpretation,
    Tag::StripOffsets,
    Tag::SamplesPerPixel,
    Tag::RowsPerStrip,
    Tag::StripByteCounts,
    Tag::PlanarConfiguration,
    Tag::Predictor,
    Tag::ColorMap,
    Tag::TileWidth,
    Tag::TileLength,
    Tag::TileOffsets,
    Tag::TileByteCounts,
    Tag::ExtraSamples,
    Tag::SampleFormat,
    Tag::JPEGTables,
    Tag::ModelPixelScaleTag,
    Tag::ModelTiepointTag,
    Tag::ModelTransformationTag,
    Tag::GeoKeyDirectoryTag,
    Tag::GeoDoubleParamsTag,
];
pub(super) const GDAL_METADATA: Tag = Tag::Unknown(42112);
const TEXTS: [Tag; 4] = [Tag::DateTime, Tag::GeoAsciiParamsTag, Tag::GdalNodata, GDAL_METADATA];

/// The tags of one image in a file.
pub(super) struct Tags {
    pub(super) is_big_endian: bool,
    values: Vec<(Tag, Vec<Value>)>,
    texts: Vec<(Tag, String)>,
}

impl Tags {
    /// Of every image in the file. There is at least one.
    pub(super) fn all_in(path: &Path) -> Result<Vec<Self>, CloudError> {
        let mut start = Vec::new();
        File::open(path)?.take(4).read_to_end(&mut start)?;
        let is_big_endian = match start[..] {
            [] => return Err(CloudError::EmptyFile),
            [b'I', b'I', 42 | 43, 0] => false,
            [b'M', b'M', 0, 42 | 43] => true,
            _ => return Err(CloudError::NotA("TIFF")),
        };
        let read = || {
            let mut decoder = Decoder::new(BufReader::new(File::open(path)?))?;
            let (mut next, mut all) = (decoder.ifd_pointer(), Vec::new());
            while let Some(pointer) = next.filter(|_| all.len() < MAX_DIRECTORIES) {
                let directory = decoder.read_directory(pointer)?;
                all.push(Self::of(&mut decoder, &directory, is_big_endian)?);
                next = directory.next();
            }
            Ok(all)
        };
        match guarded(|| Ok::<_, String>(read())).map_err(CloudError::Damaged)? {
            Ok(all) if !all.is_empty() => Ok(all),
            Ok(_) => Err(CloudError::Damaged("it holds no image".into())),
            Err(TiffError::IoError(error)) if error.kind() == std::io::ErrorKind::UnexpectedEof => {
                Err(CloudError::Truncated("its tags are cut short".into()))
            }
            Err(TiffError::UnsupportedError(error)) => {
                Err(super::compression::not_read(&format!("an encoding ({error})")))
            }
            Err(error) => Err(CloudError::Damaged(error.to_string())),
        }
    }

    fn of(
        decoder: &mut Decoder<BufReader<File>>,
        directory: &Directory,
        is_big_endian: bool,
    ) -> Result<Self, TiffError> {
        let mut tags = Self { is_big_endian, values: Vec::new(), texts: Vec::new() };
        for tag in NUMBERS {
            match decoder.read_directory_tags(directory).find_tag(tag)? {
                Some(Value::List(values)) => tags.values.push((tag, values)),
                value => tags.values.extend(value.map(|value| (tag, vec![value]))),
            }
        }
        // Text should be ASCII, and often is not.
        for (tag, entry) in TEXTS.into_iter().filter_map(|tag| Some((tag, directory.get(tag)?))) {
            let mut bytes = vec![0; entry.count().min(1 << 20) as usize];
            decoder.read_directory_tags(directory).find_tag_bytes(tag, &mut bytes, 0)?;
            let ascii = bytes.iter().map(|byte| if byte.is_ascii() { char::from(*byte) } else { '?' });
            tags.texts.push((tag, String::from_iter(ascii).trim_end_matches('\0').to_owned()));
        }
        Ok(tags)
    }

    fn values(&self, tag: Tag) -> &[Value] {
        self.values.iter().find(|(own, _)| *own == tag).map_or(&[], |(_, values)| values)
    }

    pub(super) fn integers(&self, tag: Tag) -> Vec<u64> {
        self.values(tag).iter().filter_map(|value| value.clone().into_u64().ok()).collect()
    }

    pub(super) fn integer(&self, tag: Tag) -> Option<u64> {
        self.values(tag).first()?.clone().into_u64().ok()
    }

    pub(super) fn numbers(&self, tag: Tag) -> Vec<f64> {
        let number = |value: &Value| match value {
            Value::Double(number) => Some(*number),
            Value::Float(number) => Some((*number).into()),
            _ => None,
        };
        self.values(tag).iter().filter_map(number).collect()
    }

    pub(super) fn text(&self, tag: Tag) -> Option<&str> {
        self.texts.iter().find(|(own, _)| *own == tag).map(|(_, text)| text.as_str())
    }

    pub(super) fn is_overview(&self) -> bool {
        self.integer(Tag::NewSubfileType).unwrap_or(0) & OVERVIEW_BIT != 0
    }

    pub(super) fn is_mask(&self) -> bool {
        self.integer(Tag::NewSubfileType).unwrap_or(0) & MASK_BIT != 0
    }

    /// What GDAL has noted of the first band in this role, such as its `scale`.
    pub(super) fn band_note(&self, role: &str) -> Option<&str> {
        let role = format!("role=\"{role}\"");
        let mut items = self.text(GDAL_METADATA)?.split("<Item").filter_map(|item| item.split_once('>'));
        let (_, rest) =
            items.find(|(attributes, _)| attributes.contains(&role) && attributes.contains("sample=\"0\""))?;
        Some(rest.split('<').next()?.trim())
    }
}
