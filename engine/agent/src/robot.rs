//! An agent's ties to a robot and to other tools: its vehicle's program, ROS 2, a watched folder and TAK.

use crate::{
    Agent, Config, Result,
    program::{Program, Started},
    ros::Recorder,
};

/// Starts the vehicle's program if there is one, and makes it the configuration's vehicle.
pub(crate) async fn start_program(config: &mut Config) -> Result<Option<Started>> {
    let Some(command) = &config.vehicle_program else { return Ok(None) };
    let started = Program::start(command).await?;
    config.vehicle = Some(started.program.clone());
    Ok(Some(started))
}

impl Agent {
    pub(crate) async fn start_ties(&self, config: &Config, program: Option<Started>) -> Result<()> {
        if let Some(program) = program {
            self.spawn(program.run(self.clone()));
        }
        if let Some(folder) = &config.watch {
            self.start_watching(folder)?;
        }
        if let Some(address) = &config.cot {
            self.start_cot(address).await?;
        }
        if let Some(router) = &config.ros {
            self.0.recorder.set(Recorder::start(self, router, config.ros_origin).await?).ok();
        }
        Ok(())
    }

    /// Publishes what has come from ROS 2 so far. Returns the ids of the datasets made of it since the last call.
    pub(crate) async fn seal_recording(&self) -> Vec<String> {
        if let Some(recorder) = self.0.recorder.get() { recorder.seal().await } else { Vec::new() }
    }
}
