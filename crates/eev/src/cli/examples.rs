//! The cases that are built into the program.

use std::path::{Path, PathBuf};

use crate::Error;
use eev_io::{IoError, write_atomically};

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Example {
    /// The paper's channel with a step: 20 random members, 101,256 unknowns each
    Step,
    /// The paper's lid-driven cavity, with a random viscosity field on a sparse grid
    Cavity,
    /// The paper's lid-driven cube
    #[value(name = "cavity-3d")]
    Cavity3d,
    /// Drag and lift of a cylinder, and which input causes their spread
    Cylinder,
    /// A branching artery in 3D, with a pulse and two Windkessel outlets
    Artery,
    /// A steady manifold: which input decides how its flow splits
    Manifold,
    /// Two streams of water in a narrow channel: how well mixed they leave it
    Mixer,
    /// The Strouhal number of a cylinder's wake, and its spread
    Wake,
}

macro_rules! files {
    ($folder:literal: $($name:literal),*) => {
        &[$(($name, include_bytes!(concat!("../../cases/", $folder, "/", $name)))),*]
    };
}

impl Example {
    fn files(self) -> &'static [(&'static str, &'static [u8])] {
        match self {
            Self::Step => files!("step": "case.ron", "step.msh", "step.geo"),
            Self::Cavity => files!("cavity": "case.ron"),
            Self::Cavity3d => files!("cavity-3d": "case.ron"),
            Self::Cylinder => files!("cylinder": "case.ron", "cylinder.msh", "cylinder.geo"),
            Self::Artery => files!("artery": "case.ron", "artery.msh", "artery.geo", "beat.csv"),
            Self::Manifold => files!("manifold": "case.ron", "manifold.msh", "manifold.geo"),
            Self::Mixer => files!("mixer": "case.ron", "mixer.msh", "mixer.geo"),
            Self::Wake => files!("wake": "case.ron", "wake.msh", "wake.geo"),
        }
    }

    /// Returns the path of the case file. A file with other contents is never replaced.
    pub fn write(self, folder: &Path) -> Result<PathBuf, Error> {
        for (name, contents) in self.files() {
            let path = folder.join(name);
            if path.exists() && std::fs::read(&path).ok().as_deref() != Some(contents) {
                return Err(Error::Input(format!(
                    "{} already exists; choose another folder",
                    path.display()
                )));
            }
        }
        std::fs::create_dir_all(folder).map_err(IoError::writing(folder))?;
        for (name, contents) in self.files() {
            write_atomically(&folder.join(name), |writer| writer.write_all(contents))?;
        }
        Ok(folder.join("case.ron"))
    }
}
