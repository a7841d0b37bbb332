pub struct Launch {
    pub runtime: tokio::runtime::Handle,
    pub tile_cache: Option<std::path::PathBuf>,
    pub files: Vec<std::path::PathBuf>,
}
pub enum Team {
    Real(muster_agent::Agent),
    Demo(std::sync::Arc<muster_sim::Demo>),
}
pub fn open(
    _: Launch,
    _: impl Future<Output = anyhow::Result<Team>>,
    _: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    Ok(())
}
