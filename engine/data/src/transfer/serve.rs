//! Sending stored blobs to the agents that ask for them.

use std::collections::HashMap;

use muster_base::clock;
use muster_net::{MemoryPermit, Network};
use muster_proto::{
    AgentId, BlobHash,
    transfer::{BlobRef, Message, Sender, SenderAction, StreamId},
    wire::Body,
};
use muster_store::Store;
use tokio::sync::mpsc;

/// A blob goes out in many chunks, and often to several receivers, so those read lately are kept.
const CACHE_BYTES: usize = 32 << 20;

pub type Request = (AgentId, StreamId, Message, MemoryPermit);

#[derive(Default)]
struct Cache {
    blobs: HashMap<BlobHash, Vec<u8>>,
    bytes: usize,
}

impl Cache {
    async fn get(&mut self, store: &Store, blob: BlobRef) -> Result<&[u8], String> {
        if !self.blobs.contains_key(&blob.hash) {
            let bytes = store.blob(blob.hash).await.map_err(|error| error.to_string())?;
            if self.bytes > CACHE_BYTES {
                *self = Self::default();
            }
            self.bytes += bytes.as_ref().map_or(0, Vec::len);
            self.blobs.extend(bytes.map(|bytes| (blob.hash, bytes)));
        }
        let bytes = self.blobs.get(&blob.hash).filter(|bytes| bytes.len() == blob.bytes as usize);
        bytes.map(Vec::as_slice).ok_or_else(|| format!("it does not have patch {:.12}", blob.hash))
    }
}

pub async fn serve(store: &Store, network: &Network, requests: &mut mpsc::Receiver<Request>) {
    let (mut sender, mut cache) = (Sender::default(), Cache::default());
    while let Some((from, stream, request, _permit)) = requests.recv().await {
        // A copy that was damaged may have been mended since it was read.
        if matches!(request, Message::Error(_)) {
            cache = Cache::default();
        }
        for action in sender.handle(clock::now().ms, from, stream, request) {
            let message = match action {
                SenderAction::Say(message) => message,
                SenderAction::Data(chunk) => match cache.get(store, chunk.blob).await {
                    Ok(blob) => Message::Data { sequence: chunk.sequence, bytes: blob[chunk.bytes].to_vec() },
                    Err(why) => Message::Error(why),
                },
            };
            let failed = matches!(message, Message::Error(_));
            network.send_bulk(from, Body::Transfer(stream, message)).await;
            if failed {
                sender.close(from, stream);
                break;
            }
        }
    }
}
