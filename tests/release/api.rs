//! Programs that use all of the Rust API of each release, with the types spelled out.

use std::convert::Infallible;
use std::fmt::Debug;
use std::path::Path;
use std::time::Duration;

use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::{DrawTarget, OriginDimensions};
use ledscan::{Direction, Effect, Error, ErrorKind, Layer, LayerStatus, Panel, Pen, PenReading, Result, Status, Zone};

use crate::start_daemon;

const _: () = {
    const fn is_shared<T: Debug + Send + Sync + Unpin + std::panic::UnwindSafe + 'static>() {}
    const fn is_cloned<T: Clone>() {}
    const fn is_value<T: Debug + Copy + Eq + Send + Sync>() {}
    const fn has_default<T: Default>() {}
    const fn is_error<T: std::error::Error>() {}
    const fn is_canvas<T: DrawTarget<Color = Rgb888, Error = Infallible> + OriginDimensions>() {}
    is_shared::<(Panel, Layer, Pen, Status, LayerStatus, Error)>();
    is_cloned::<(Panel, Status, LayerStatus)>();
    is_value::<(Direction, Effect, Zone, ErrorKind, PenReading)>();
    has_default::<(Effect, LayerStatus)>();
    is_error::<Error>();
    is_canvas::<Layer>();

    let _: fn() -> std::result::Result<Panel, Error> = Panel::open;
    let _: fn(&Panel) -> &Path = Panel::directory;
    let _: [fn(&Panel) -> u32; 2] = [Panel::width, Panel::height];
    let _: [fn(&Layer) -> u32; 2] = [Layer::width, Layer::height];
    let _: fn(&mut Pen) -> Result<Vec<PenReading>> = Pen::readings;
    let _ = [PenReading::At { x: 0_usize, y: 0_usize }, PenReading::Nothing];
    let _ = [Direction::Left, Direction::Right, Direction::Up, Direction::Down];
    let _ = [Effect::None, Effect::Reverse, Effect::Blink, Effect::Flash];
    let _ = [ErrorKind::NoDaemon, ErrorKind::PermissionDenied, ErrorKind::InvalidInput, ErrorKind::Full, ErrorKind::Io];
};

#[test]
fn a_program_for_2d232e8_draws_the_same() -> Result<()> {
    let daemon = start_daemon(4, 2);
    let panel = Panel::open_in(daemon.directory())?;
    let mut ground: Layer = panel.layer("ground")?;
    ground.copy_from_rgb(&[9_u8; 24][..])?;
    ground.commit()?;

    let mut layer = panel.layer_with_size("dots", 1_u32, 1_u32)?;
    layer.resize(3_u32, 1_u32)?;
    layer.fill([1_u8; 3]);
    layer.erase();
    layer.set_pixel(0_i32, 0_i32, [255_u8; 3]);
    let rgba: &mut [u8] = layer.rgba_mut();
    rgba[4..8].copy_from_slice(&[0, 0, 200, 255]);
    layer.set_position(1_i32, 1_i32);
    layer.set_window(2_u32, 1_u32);
    layer.set_depth(5_i32);
    layer.set_opacity(255_u8);
    layer.set_stay(true);
    layer.set_scroll(Direction::Left, 10.0_f64)?;
    layer.stop_scroll();
    layer.set_gap(2_u32);
    layer.set_effect(Effect::None);
    layer.set_effect_period(Duration::from_secs(1));
    layer.set_zones(&[Zone::new(0_i32, 0_i32, 1_u32, 1_u32, [255_u8, 0, 0])][..]);
    layer.commit()?;
    drop(layer);
    panel.set_brightness(12.5_f32)?;
    panel.wait_for_refresh()?;
    let picture: Vec<u8> = panel.snapshot()?;
    assert_eq!(picture, [&[9; 15][..], &[255, 0, 0, 0, 0, 200, 9, 9, 9]].concat());

    let Status { refreshes, refresh_hz, late_slots, realtime, brightness, layers, .. } = panel.status()?;
    let _: (u64, f64, u64, bool) = (refreshes, refresh_hz, late_slots, realtime);
    assert_eq!(brightness, 12.5_f32);
    let LayerStatus { name, x, y, width, height, depth, opacity, scroll, effect, frames, stays, pid, problem, .. } =
        layers[1].clone();
    assert_eq!((name, x, y, width, height, depth), (String::from("dots"), 1_i32, 1_i32, 2_u32, 1_u32, 5_i32));
    assert_eq!((opacity, scroll, effect, frames), (255_u8, None::<Direction>, Effect::None, 1_usize));
    assert_eq!((stays, pid, problem), (true, std::process::id(), None::<String>));

    assert_eq!(panel.pen()?.readings()?, []);
    assert_eq!(panel.set_brightness(101.0).unwrap_err().kind(), ErrorKind::InvalidInput);
    panel.reset_brightness()?;
    assert!(panel.remove_layer("dots")?);
    panel.clear()?;
    assert_eq!(panel.snapshot()?, [0; 24]);
    Ok(())
}

#[test]
fn the_notices_that_39ee7fa_added_end_by_themselves() -> Result<()> {
    let daemon = start_daemon(4, 2);
    let panel = Panel::open_in(daemon.directory())?;
    let mut layer = panel.layer("notice")?;
    layer.fill([9; 3]);
    let () = layer.set_lifetime(Some(Duration::from_secs(600)))?;
    layer.commit()?;
    let is_notice: bool = panel.status()?.layers[0].is_notice;
    assert!(is_notice);
    assert_eq!(panel.snapshot()?, [9; 24]);

    layer.set_lifetime(None::<Duration>)?;
    layer.set_passes(1_u32);
    assert_eq!(layer.commit().unwrap_err().kind(), ErrorKind::InvalidInput);
    layer.set_scroll(Direction::Left, 200.0)?;
    layer.set_enters(true);
    layer.commit()?;
    let () = Layer::wait_until_gone(&layer)?;
    assert_eq!(panel.snapshot()?, [0; 24]);
    Ok(())
}
