//! Taking commands on loopback.

use std::{convert::Infallible, net::Ipv4Addr, sync::Arc, time::Duration};

use axum::{
    Router,
    body::Body,
    extract::State,
    http::{StatusCode, header},
    response::{IntoResponse, Response},
    routing::post,
};
use muster_base::random;
use muster_proto::{BlobHash, wire::MAX_MESSAGE_BYTES};
use muster_store::ControlAddress;
use serde_json::Value;
use tokio::{net::TcpListener, sync::mpsc};

use super::{Line, Progress, ROUTE, requests::AnyRequest};
use crate::{Agent, Error, Result};

/// Progress also serves as a probe: a line that cannot be delivered shows that the command was interrupted.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

pub(crate) async fn listen(agent: &Agent) -> Result<()> {
    let failed = |cause| Error::Network(format!("cannot listen for commands on loopback: {cause}"));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(failed)?;
    let address = ControlAddress {
        port: listener.local_addr().map_err(failed)?.port(),
        token: hex::encode(random::bytes::<32>()),
    };
    agent.0.home.publish_control_address(&address)?;
    let router = Router::new().route(ROUTE, post(handle)).with_state((agent.clone(), Arc::new(address)));
    let listener = axum::serve::ListenerExt::tap_io(listener, |stream| drop(stream.set_nodelay(true)));
    agent.0.background.spawn(async move { drop(axum::serve(listener, router).await) });
    Ok(())
}

async fn handle(
    State((agent, address)): State<(Agent, Arc<ControlAddress>)>,
    request: axum::extract::Request,
) -> Response {
    let (head, body) = request.into_parts();
    let header = |name| head.headers.get(name).map(|value| value.as_bytes());
    // A web page can reach loopback, but it sends an Origin, and after DNS rebinding a Host that is not ours.
    if header(header::HOST) != Some(format!("127.0.0.1:{}", address.port).as_bytes())
        || header(header::ORIGIN).is_some()
    {
        return StatusCode::FORBIDDEN.into_response();
    }
    // Comparing hashes takes the same time however much of the token is right.
    if header(header::AUTHORIZATION).map(BlobHash::of)
        != Some(BlobHash::of(format!("Bearer {}", address.token).as_bytes()))
    {
        return StatusCode::UNAUTHORIZED.into_response();
    }
    let body = axum::body::to_bytes(body, 2 * MAX_MESSAGE_BYTES).await;
    let request = body
        .map_err(Error::refused)
        .and_then(|body| serde_json::from_slice::<AnyRequest>(&body).map_err(Error::refused));
    let (out, mut lines) = mpsc::channel(4);
    agent.0.background.spawn(answer(agent.clone(), request, out));
    let lines = futures_util::stream::poll_fn(move |cx| {
        let text = |line: Line<Value>| Ok::<_, Infallible>(serde_json::to_string(&line).unwrap_or_default() + "\n");
        lines.poll_recv(cx).map(|line| line.map(text))
    });
    Body::from_stream(lines).into_response()
}

async fn answer(agent: Agent, request: Result<AnyRequest>, out: mpsc::Sender<Line<Value>>) {
    let earlier = agent.transfers().last().map_or(0, |transfer| transfer.id);
    let report = async {
        loop {
            tokio::time::sleep(PROGRESS_PERIOD).await;
            let transfers = agent.transfers().into_iter().filter(|transfer| transfer.id > earlier).collect();
            if out.send(Line::Progress(Progress::Transfers(transfers))).await.is_err() {
                return;
            }
        }
    };
    let mut working = |share| drop(out.try_send(Line::Progress(Progress::Share(share))));
    tokio::select! {
        result = async { request?.run(&agent, &mut working).await } => {
            out.send(result.map_or_else(|error| Line::Failed(error.into()), Line::Done)).await.ok();
        }
        () = report => {}
    }
}
