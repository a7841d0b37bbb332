//! Made-up wind readings, which keep the demo's revision graph growing.

use std::time::Duration;

use muster_agent::Agent;

/// Replaces the drone's wind reading every few seconds.
pub(crate) async fn log(agent: Agent, seed: u64) {
    let (mut rng, mut wind) = (fastrand::Rng::with_seed(seed), 4.0);
    loop {
        tokio::time::sleep(Duration::from_millis(rng.u64(3000..7000))).await;
        wind = (wind + rng.f64() * 2.0 - 1.0f64).clamp(0.5, 9.0);
        let me = format!("<urn:muster:agent:{}>", agent.id());
        let reading = format!(
            "DELETE WHERE {{ {me} aiics:wind_m_per_s ?old }} ; INSERT DATA {{ {me} aiics:wind_m_per_s {wind:.1} ; aiics:simulated true }}"
        );
        if let Err(error) = agent.update(crate::Demo::WEATHER, &reading).await {
            tracing::warn!("{} could not log the wind: {error}", agent.name());
        }
    }
}
