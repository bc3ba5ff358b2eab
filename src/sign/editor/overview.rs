//! Tells the page which slide is up, and why the panel is dark or stuck.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::ZonedDateTime;
use serde::Serialize;
use serde_json::{Value, json};

use super::playlist_file::CachedPlaylist;
use super::{Editor, plain_words};
use crate::common::file_stamp::FileStamp;
use crate::framebuffer::layer_file::MAIN_LAYER;
use crate::framebuffer::monotonic_ns;
use crate::sign::content::clock::local_now;
use crate::sign::content::notice::NOTICE_LAYER;
use crate::sign::playlist::{Missing, Moment, PlayerReport, Playlist, brightness_at, quick_fault};
use crate::{ErrorKind, LayerStatus, Panel, Status};

/// A player takes up a saved playlist well within this time.
const PICKUP_TIME: Duration = Duration::from_secs(2);
/// A player is stuck if a slide is still up this long after its turn. That is more than any picture may take.
const STUCK_NS: u64 = 90_000_000_000;
const MAX_FAULTS_TOLD: usize = 3;

/// One cause of a dark or stuck panel.
#[derive(Serialize)]
struct Reason {
    text: String,
    remedy: Remedy,
}

/// What the page can offer to do about a reason.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Remedy {
    None,
    Brighten,
    RemoveMessage,
    RemoveLayer { layer: String },
    EditText { line: Option<usize> },
    EditSlide { slide: usize },
    SetValue { name: String },
}

fn reason(text: impl Into<String>, remedy: Remedy) -> Reason {
    Reason { text: text.into(), remedy }
}

/// `panel` is that of the running daemon, and `editor` is `None` if no playlist is served.
pub fn overview(panel: crate::Result<Panel>, editor: Option<&Editor>) -> Value {
    let now = local_now();
    let playlist = editor.map(|editor| (editor, editor.load()));
    let (mut reasons, mut current) = (Vec::new(), None);
    if let Some((editor, CachedPlaylist { playlist: Err(mistake), .. })) = &playlist {
        let place = mistake.line.map(|line| format!(" on line {line}")).unwrap_or_default();
        let text = format!("The playlist has a mistake{place}. {}", plain_words::fault(mistake, &editor.folder));
        reasons.push(reason(text, Remedy::EditText { line: mistake.line }));
    }
    match panel.and_then(|panel| Ok((panel.status()?, panel))) {
        Ok((status, panel)) => {
            let good = playlist.as_ref().and_then(|(_, loaded)| loaded.playlist.as_deref().ok());
            reasons.extend((status.brightness == 0.0).then(|| no_brightness(good, &now)));
            if let Some((editor, loaded)) = &playlist {
                let report = PlayerReport::find(&panel, &editor.path);
                reasons.extend(covers(&status, report.as_ref(), &panel));
                reasons.extend(of_player(editor, loaded, report.as_ref(), &panel, &now));
                current = report.filter(|it| it.revision == loaded.revision).and_then(|it| Some(it.current?.0));
            }
        }
        Err(error) if error.kind() == ErrorKind::NoDaemon => {
            let text = "No daemon is running, so the panel is dark. Switch the sign off and on. If that does not help, \
                        run `ledscan doctor` on it.";
            reasons.insert(0, reason(text, Remedy::None));
        }
        Err(error) => reasons.insert(0, reason(format!("The panel cannot be reached: {error}"), Remedy::None)),
    }
    let playlist = playlist.map(|(editor, loaded)| {
        // The folder's stamp changes when a file comes or goes.
        let folder = FileStamp::at(&editor.folder).map(|stamp| stamp.to_string());
        let waiting = loaded.playlist.as_ref().ok().map(|playlist| waiting(playlist, &now));
        json!({ "revision": loaded.revision, "folder": folder, "current": current, "waiting": waiting })
    });
    json!({ "reasons": reasons, "clock": now.strftime("%A %H:%M").to_string(), "playlist": playlist })
}

/// Gives the indices of the slides that are not due, by the words that say why.
fn waiting(playlist: &Playlist, now: &ZonedDateTime) -> BTreeMap<String, Vec<usize>> {
    let mut waiting = BTreeMap::<_, Vec<_>>::new();
    for (index, slide) in playlist.slides.iter().enumerate() {
        if let Some(why) = plain_words::why_not_due(&slide.schedule, now.datetime()) {
            waiting.entry(why).or_default().push(index);
        }
    }
    waiting
}

fn no_brightness(playlist: Option<&Playlist>, now: &ZonedDateTime) -> Reason {
    let entry = playlist.and_then(|playlist| brightness_at(&playlist.brightness_entries, now.datetime()));
    let cause = match entry.filter(|(_, entry)| entry.percent == 0.0) {
        Some((_, entry)) => format!(" The playlist sets that from {}.", entry.from.civil().strftime("%H:%M")),
        None => String::new(),
    };
    reason(format!("The brightness is 0, so the panel is dark.{cause}"), Remedy::Brighten)
}

/// Finds the messages that lie on top of the playlist, and any other layer that has the whole panel there.
fn covers(status: &Status, report: Option<&PlayerReport>, panel: &Panel) -> Vec<Reason> {
    let own_name = report.map_or("", |report| &report.layer);
    let is_own = |layer: &LayerStatus| layer.name.split('#').next() == Some(own_name) || layer.name == own_name;
    let is_covered = status.layers.iter().any(|layer| is_own(layer) && layer.is_covered);
    let lowest_own = status.layers.iter().position(is_own);
    let above = || status.layers[lowest_own.unwrap_or(0)..].iter().filter(|layer| !is_own(layer));
    let is_message = |layer: &LayerStatus| [MAIN_LAYER, NOTICE_LAYER].contains(&layer.name.as_str());
    let mut reasons = Vec::new();
    if is_covered || above().any(is_message) {
        let stays = is_covered || above().any(|layer| is_message(layer) && !layer.is_notice);
        let until = if stays { "until it is removed" } else { "until its time is up" };
        reasons.push(reason(format!("A message is on top of the playlist, {until}."), Remedy::RemoveMessage));
    }
    let fills_panel = |layer: &LayerStatus| layer.width >= panel.width() && layer.height >= panel.height();
    for layer in above().filter(|layer| lowest_own.is_some() && !is_message(layer) && fills_panel(layer)) {
        let text = format!("Another program's layer, {}, is on top of the playlist.", layer.name);
        reasons.push(reason(text, Remedy::RemoveLayer { layer: layer.name.clone() }));
    }
    reasons
}

fn of_player(
    editor: &Editor,
    loaded: &CachedPlaylist,
    report: Option<&PlayerReport>,
    panel: &Panel,
    now: &ZonedDateTime,
) -> Vec<Reason> {
    let only = |text: String| vec![reason(text, Remedy::None)];
    let Ok(playlist) = &loaded.playlist else { return Vec::new() };
    let Some(report) = report else {
        let fix = "Switch the sign off and on. If that does not help, start `ledscan play` on it.";
        return only(format!("The player is not running, so no slide shows. {fix}"));
    };
    if let Some(failure) = &report.failure {
        return only(format!("The player cannot show the slides. {}", plain_words::sentence(failure, &editor.folder)));
    }
    if report.current.is_some_and(|(_, end_ns)| monotonic_ns().saturating_sub(end_ns) > STUCK_NS) {
        return only("The player has stopped on one slide. Switch the sign off and on.".into());
    }
    if report.revision != loaded.revision {
        let refusal = report.refusal.as_ref().filter(|_| loaded.seen_at.elapsed() > PICKUP_TIME);
        let cause = refusal.map(|refusal| plain_words::sentence(refusal, &editor.folder));
        return cause
            .map(|cause| only(format!("The player goes on with an older playlist. {cause}")))
            .unwrap_or_default();
    }
    let mut reasons = faults(playlist, report, panel, now);
    if report.current.is_none() && reasons.is_empty() {
        reasons.push(reason(why_no_slide(playlist, now), Remedy::None));
    }
    reasons
}

/// Tells of the first few slides that are due, and that the player has had to skip.
fn faults(playlist: &Playlist, report: &PlayerReport, panel: &Panel, now: &ZonedDateTime) -> Vec<Reason> {
    let values = if report.faults.is_empty() { Default::default() } else { panel.values().read().unwrap_or_default() };
    let tell = |(&index, reported): (&usize, _)| {
        let slide = playlist.slides.get(index).filter(|slide| slide.schedule.includes(now.datetime()))?;
        // While other slides show, this one has not been tried since its last turn, and may be in order by now.
        let present = quick_fault(&playlist.folder, slide, Moment { local: now, values: &values });
        let fault = present.as_ref().or(report.current.is_none().then_some(reported))?;
        let remedy = match &fault.missing {
            Some(Missing::Value(name)) => Remedy::SetValue { name: name.clone() },
            _ => Remedy::EditSlide { slide: index },
        };
        Some(reason(
            format!("Slide {} is left out. {}", index + 1, plain_words::fault(fault, &playlist.folder)),
            remedy,
        ))
    };
    report.faults.iter().filter_map(tell).take(MAX_FAULTS_TOLD).collect()
}

fn why_no_slide(playlist: &Playlist, now: &ZonedDateTime) -> String {
    let (schedules, now) = (|| playlist.slides.iter().map(|slide| &slide.schedule), now.datetime());
    match schedules().filter_map(|schedule| schedule.next_start(now)).min() {
        _ if playlist.slides.is_empty() => "The playlist has no slide yet.".into(),
        _ if schedules().any(|schedule| schedule.includes(now)) => {
            "The slides that are due have nothing to show.".into()
        }
        Some(start) => format!("No slide is due until {}.", plain_words::time(start, now)),
        None if schedules().all(|schedule| schedule.is_paused) => "Every slide is paused.".into(),
        None => "Every slide is paused, or its dates are over.".into(),
    }
}
