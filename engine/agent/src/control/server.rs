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
use muster_proto::{BlobHash, wire::MAX_MESSAGE_BYTES};
use tokio::{net::TcpListener, sync::mpsc};

use super::{Event, Progress, ROUTE, Request};
use crate::{Agent, Error, Result, home::Endpoint, random};

/// Progress also serves as a probe: a line that cannot be delivered shows that the command was interrupted.
const PROGRESS_PERIOD: Duration = Duration::from_millis(100);

pub(crate) async fn listen(agent: &Agent) -> Result<()> {
    let failed = |cause| Error::Network(format!("cannot listen for commands on loopback: {cause}"));
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(failed)?;
    let endpoint =
        Endpoint { port: listener.local_addr().map_err(failed)?.port(), token: hex::encode(random::bytes::<32>()) };
    agent.0.home.publish_endpoint(&endpoint)?;
    let router = Router::new().route(ROUTE, post(handle)).with_state((agent.clone(), Arc::new(endpoint)));
    let listener = axum::serve::ListenerExt::tap_io(listener, |stream| drop(stream.set_nodelay(true)));
    agent.spawn(async move { drop(axum::serve(listener, router).await) });
    Ok(())
}

async fn handle(State((agent, endpoint)): State<(Agent, Arc<Endpoint>)>, request: axum::extract::Request) -> Response {
    let (head, body) = request.into_parts();
    let header = |name| head.headers.get(name).map(|value| value.as_bytes());
    // A web page can reach loopback, but it sends an Origin, and after DNS rebinding a Host that is not ours.
    if header(header::HOST) != Some(format!("127.0.0.1:{}", endpoint.port).as_bytes())
        || header(header::ORIGIN).is_some()
    {
        return StatusCode::FORBIDDEN.into_response();
    }
    // Comparing hashes takes the same time however much of the token is right.
    if header(header::AUTHORIZATION).map(BlobHash::of)
        != Some(BlobHash::of(format!("Bearer {}", endpoint.token).as_bytes()))
    {
        return StatusCode::UNAUTHORIZED.into_response();
    }
    let body = axum::body::to_bytes(body, 2 * MAX_MESSAGE_BYTES).await;
    let request =
        body.map_err(Error::refused).and_then(|body| serde_json::from_slice::<Request>(&body).map_err(Error::refused));
    let (events, mut lines) = mpsc::channel(4);
    agent.spawn(answer(agent.clone(), request, events));
    let lines = futures_util::stream::poll_fn(move |cx| {
        let line = |event: Event| Ok::<_, Infallible>(serde_json::to_string(&event).unwrap_or_default() + "\n");
        lines.poll_recv(cx).map(|event| event.map(line))
    });
    Body::from_stream(lines).into_response()
}

async fn answer(agent: Agent, request: Result<Request>, events: mpsc::Sender<Event>) {
    let earlier = agent.transfers().last().map_or(0, |transfer| transfer.id);
    let report = async {
        loop {
            tokio::time::sleep(PROGRESS_PERIOD).await;
            let transfers = agent.transfers().into_iter().filter(|transfer| transfer.id > earlier).collect();
            if events.send(Event::Progress(Progress::Transfers(transfers))).await.is_err() {
                return;
            }
        }
    };
    let importing = |share| drop(events.try_send(Event::Progress(Progress::Import(share))));
    tokio::select! {
        result = async { request?.run(&agent, importing).await } => {
            events.send(result.map_or_else(|error| Event::Failed(error.to_string()), Event::Done)).await.ok();
        }
        () = report => {}
    }
}
