//! What the API works on: the panel, and the playlist if one is served.

use std::sync::OnceLock;

use hyper::StatusCode;

use super::reply::{HttpError, Result};
use crate::Panel;
use crate::sign::editor::Editor;

pub struct Sign {
    /// The panel of the first daemon that was seen.
    panel: OnceLock<Panel>,
    pub(super) editor: Option<Editor>,
}

impl Sign {
    /// With no `panel`, each request looks for a daemon until one has appeared.
    pub fn new(panel: Option<Panel>, editor: Option<Editor>) -> Self {
        Self { panel: panel.map_or_else(OnceLock::new, OnceLock::from), editor }
    }

    /// Gives the panel, whether or not its daemon is still running.
    pub(super) fn panel(&self) -> crate::Result<&Panel> {
        if let Some(panel) = self.panel.get() {
            return Ok(panel);
        }
        let panel = Panel::open()?;
        Ok(self.panel.get_or_init(|| panel))
    }

    /// Gives the panel of the daemon that is running now. After a restart it may have another size.
    pub(super) fn running_panel(&self) -> crate::Result<Panel> {
        self.panel()?.reopen()
    }

    pub(super) fn editor(&self) -> Result<&Editor> {
        let message = "no playlist is served. Start `ledscan serve` with --playlist FILE.";
        self.editor.as_ref().ok_or_else(|| HttpError::new(StatusCode::NOT_FOUND, message))
    }
}
