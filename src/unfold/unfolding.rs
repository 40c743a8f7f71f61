//! From a document to its form.

use super::budget::{Budget, STREAM_COST, most_plain_bytes};
use super::deflate::{ModelGuesser, Recipe, STRETCH_BYTES, StreamSplitter, ZLIB_HEADER_BYTES};
use super::form::{BASE64, CHUNKS, END, STREAM, STRETCH, TEXT};
use super::png::DataChunks;
use super::search::{Layer, Search};
use crate::base::binary::Put;
use crate::base::error::Result;
use crate::base::limits::DOCUMENT_DEPTH;

/// Takes a form, some bytes at a time.
type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Hands `sink` the form of `document`. False if that is of no use, since the document has no
/// stream or expands too far. Only the sink can fail.
pub fn unfold(document: &[u8], sink: Sink) -> Result<bool> {
    let budget = Budget::new(most_plain_bytes(document.len()));
    let mut unfolder = Unfolder::new(sink, budget, Some(ModelGuesser::default()));
    unfolder.put_form(document, 0)?;
    Ok(unfolder.has_opened && !unfolder.budget.is_spent())
}

/// Much like the start of a document's form, but with no recipes, which are what takes the time.
pub struct Preview {
    pub form: Vec<u8>,
    /// About how many of the document's bytes it stands for.
    pub covered: usize,
}

/// A preview that ends after about `most_plain` inflated bytes. `None` if there are none.
pub fn preview(document: &[u8], most_plain: usize) -> Option<Preview> {
    let mut form = Vec::new();
    let mut append = |bytes: &[u8]| {
        form.extend_from_slice(bytes);
        Ok(())
    };
    let mut unfolder = Unfolder::new(&mut append, Budget::new(most_plain), None);
    let written = unfolder.put_finds(document, 1).ok()?;
    if !unfolder.has_opened {
        return None;
    }
    if unfolder.budget.is_spent() {
        return Some(Preview {
            form,
            covered: written,
        });
    }
    unfolder.put_text(&document[written..]).ok()?;
    Some(Preview {
        form,
        covered: document.len(),
    })
}

struct Unfolder<'a> {
    sink: Sink<'a>,
    /// Once it is spent, nothing more is opened.
    budget: Budget,
    /// `None` if no recipes are wanted.
    guesser: Option<ModelGuesser>,
    /// Whether any stream has been replaced by its content.
    has_opened: bool,
}

impl<'a> Unfolder<'a> {
    fn new(sink: Sink<'a>, budget: Budget, guesser: Option<ModelGuesser>) -> Self {
        Self {
            sink,
            budget,
            guesser,
            has_opened: false,
        }
    }

    fn put_tag(&mut self, tag: u8) -> Result<()> {
        (self.sink)(&[tag])
    }

    /// A length, and that many bytes.
    fn put_field(&mut self, bytes: &[u8]) -> Result<()> {
        let mut len = Vec::new();
        len.put_varint(bytes.len() as u64);
        (self.sink)(&len)?;
        (self.sink)(bytes)
    }

    fn put_text(&mut self, text: &[u8]) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.put_tag(TEXT)?;
        self.put_field(text)
    }

    /// The form of `bytes`, which lie within `depth` containers.
    fn put_form(&mut self, bytes: &[u8], depth: usize) -> Result<()> {
        let mut written = 0;
        if depth < DOCUMENT_DEPTH {
            written = self.put_finds(bytes, depth + 1)?;
        }
        self.put_text(&bytes[written..])?;
        self.put_tag(END)
    }

    /// The items of `bytes` up to the end of the last thing found in them, and gives that offset.
    fn put_finds(&mut self, bytes: &[u8], inner_depth: usize) -> Result<usize> {
        let mut search = Search::new(bytes);
        let mut written = 0;
        while !self.budget.is_spent()
            && let Some(found) = search.next_from(written)
        {
            let before = &bytes[written..found.start];
            let rest = &bytes[found.start..];
            let len = match found.layer {
                Layer::Stream => match self.open_stream(rest) {
                    Some(stream) => {
                        self.put_text(before)?;
                        self.put_stream(stream, inner_depth)?
                    }
                    None => continue,
                },
                Layer::Chunks(chunks) => {
                    self.put_text(before)?;
                    self.put_chunks(&chunks, inner_depth)?;
                    chunks.len
                }
                Layer::Base64(run) => {
                    self.put_text(before)?;

                    self.put_tag(BASE64)?;
                    self.put_field(&run.layout)?;
                    self.put_form(&run.decoded, inner_depth)?;
                    self.budget.spend(run.len);
                    run.len
                }
                Layer::Opaque(len) => {
                    self.put_text(&bytes[written..found.start + len])?;
                    len
                }
            };
            written = found.start + len;
        }
        Ok(written)
    }

    fn put_chunks(&mut self, chunks: &DataChunks, inner_depth: usize) -> Result<()> {
        self.put_tag(CHUNKS)?;
        self.put_field(&chunks.lengths)?;
        let (header, mut rest) = chunks.data.split_at(ZLIB_HEADER_BYTES);
        self.put_text(header)?;
        if let Some(stream) = self.open_stream(rest) {
            rest = &rest[self.put_stream(stream, inner_depth)?..];
        }
        self.put_text(rest)?;
        self.put_tag(END)
    }

    /// The stream at the start of `bytes`, at its first stretch, if they start with a good block.
    fn open_stream<'b>(&mut self, bytes: &'b [u8]) -> Option<StreamSplitter<'b>> {
        self.budget.spend(STREAM_COST);
        let mut stream = StreamSplitter::new(bytes);
        if self.advance(&mut stream) {
            return Some(stream);
        }
        self.budget.spend(stream.wasted);
        None
    }

    /// Moves `stream` to its next stretch. False if there is none, or no budget for it.
    fn advance(&mut self, stream: &mut StreamSplitter) -> bool {
        stream.advance(STRETCH_BYTES.min(self.budget.left()))
    }

    /// Writes an open stream, and gives how many bytes it took in its container.
    fn put_stream(&mut self, mut stream: StreamSplitter, inner_depth: usize) -> Result<usize> {
        let mut recipe = self.recipe_of(&mut stream);
        let mut model = Vec::new();
        stream.model().encode(&mut model);
        self.put_tag(STREAM)?;
        self.put_field(&model)?;
        let mut plain_bytes = 0;
        loop {
            plain_bytes += stream.stretch().len();
            self.budget.spend(stream.stretch().len());
            // A bomb shows what it is long before it has used up what its size allows.
            if plain_bytes > most_plain_bytes(stream.bytes_read()) {
                self.budget.spend(usize::MAX);
            }
            self.put_tag(STRETCH)?;
            self.put_form(stream.stretch(), inner_depth)?;
            self.put_field(&recipe.blocks)?;
            self.put_field(&recipe.misses)?;
            if !self.advance(&mut stream) {
                break;
            }
            recipe = self.recipe_of(&mut stream);
        }
        self.budget.spend(stream.wasted);
        self.has_opened = true;
        (self.sink)(&[END, stream.padding()])?;
        Ok(stream.bytes_read())
    }

    fn recipe_of(&mut self, stream: &mut StreamSplitter) -> Recipe {
        match &mut self.guesser {
            Some(guesser) => stream.recipe(guesser),
            None => Recipe::default(),
        }
    }
}
