//! Scaling, turning and dithering pictures, and refusing broken ones.

use std::io::Cursor;

use image::codecs::png::PngEncoder;
use image::metadata::Orientation;
use image::{DynamicImage, ImageEncoder, ImageFormat, RgbImage, Rgba, RgbaImage};
use proptest::prelude::*;

use super::*;
use crate::common::ascii_art::rgb;
use crate::framebuffer::sample::info;

const FORMATS: [ImageFormat; 6] =
    [ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Pnm, ImageFormat::WebP, ImageFormat::Gif, ImageFormat::Jpeg];

pub fn image(art: &str) -> DynamicImage {
    let rows: Vec<_> = art.split(' ').collect();
    RgbImage::from_raw(rows[0].len() as u32, rows.len() as u32, rgb(art)).unwrap().into()
}

pub fn encoded(image: &DynamicImage, format: ImageFormat) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    image.write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// Renders a picture file as a layer, as the commands do.
pub fn render(file: &[u8], options: PictureOptions, placement: &Placement, panel: &PanelInfo) -> Result<RenderedLayer> {
    fit(file, options, &Surface::new(placement, panel)?)?.into_layer(placement, panel)
}

fn video_fitter(size: (usize, usize), options: PictureOptions, panel: &PanelInfo) -> Fitter {
    Fitter::for_video(size, options, &Surface::new(&Placement::default(), panel).unwrap()).unwrap()
}

fn refusal(file: &[u8]) -> String {
    render(file, PictureOptions::default(), &Placement::default(), &info(8, 8)).unwrap_err().to_string()
}

#[test]
fn a_picture_of_the_panels_size_comes_through_exactly() {
    let every_value =
        DynamicImage::from(RgbImage::from_fn(16, 16, |x, y| [(y * 16 + x) as u8, !(y * 16 + x) as u8, 9].into()));
    for format in &FORMATS[..5] {
        assert_eq!(first_frame(&encoded(&every_value, *format), 16, 16).unwrap(), every_value.as_bytes(), "{format:?}");
    }
    let grey = DynamicImage::from(every_value.to_luma8());
    for deep in [grey.to_luma16().into(), grey.to_luma_alpha8().into(), grey.to_rgba16().into(), grey.clone()] {
        assert_eq!(first_frame(&encoded(&deep, ImageFormat::Png), 16, 16).unwrap(), grey.to_rgb8().into_raw());
    }
}

#[test]
fn scaling_keeps_the_light_and_transparent_colour_does_not_bleed() {
    assert_eq!(first_frame(&encoded(&image("#. .#"), ImageFormat::Png), 1, 1).unwrap(), [188; 3]);
    let half_clear =
        RgbaImage::from_fn(2, 2, |x, _| if x == 0 { Rgba([255, 0, 0, 255]) } else { Rgba([0, 255, 0, 0]) });
    assert_eq!(first_frame(&encoded(&half_clear.into(), ImageFormat::Png), 1, 1).unwrap(), [128, 0, 0]);
}

#[test]
fn all_eight_exif_orientations_come_upright() {
    let stored = image("RGB YCM");
    for code in 1..=8 {
        let exif = [b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0", &[code, 0, 0, 0, 0, 0, 0, 0][..]].concat();
        let mut file = Vec::new();
        let mut encoder = PngEncoder::new(&mut file);
        encoder.set_exif_metadata(exif).unwrap();
        stored.write_with_encoder(encoder).unwrap();
        let mut upright = stored.clone();
        upright.apply_orientation(Orientation::from_exif(code).unwrap());
        assert_eq!(
            first_frame(&file, upright.width() as usize, upright.height() as usize).unwrap(),
            upright.as_bytes(),
            "{code}"
        );
    }
}

#[test]
fn dithering_gives_the_right_light_from_the_panels_own_levels() {
    let light_of_value: [f32; 256] = std::array::from_fn(|value| (value as f32 / 255.0).powi(2));
    let grey = |value: u8| ([value; 3], light_of_value[usize::from(value)]);
    for (levels, (color, light)) in
        [(2, grey(60)), (2, grey(128)), (4, grey(200)), (8, grey(30)), (2, ([255, 0, 0], 0.2126))]
    {
        let panel = PanelInfo { levels, light_of_value, channels: 1, ..info(32, 32) };
        let flat = DynamicImage::from(RgbImage::from_pixel(32, 32, color.into()));
        let (options, placement) = (PictureOptions::default(), Placement::default());
        let still = render(&encoded(&flat, ImageFormat::Png), options, &placement, &panel).unwrap().pixels;
        let video = video_fitter((32, 32), options, &panel).fit_rgb(flat.as_bytes());
        for rgba in [still, video] {
            let top = (levels - 1) as f32;
            let level = |pixel: &[u8]| (light_of_value[usize::from(pixel[0])] * top).round();
            let mean = rgba.chunks(4).map(level).sum::<f32>() / 1024.0;
            assert!((mean - light * top).abs() < 0.025, "{levels} levels, {color:?}: {mean}");
        }
    }
}

#[test]
fn broken_and_huge_files_are_refused_with_the_cause() {
    let noise =
        DynamicImage::from(RgbImage::from_fn(64, 64, |x, y| [(x * y) as u8, (x * 37) as u8, (y * 91) as u8].into()));
    for format in FORMATS {
        let file = encoded(&noise, format);
        assert!(refusal(&file[..file.len() * 2 / 3]).contains("damaged"), "{format:?}");
    }
    assert!(refusal(b"").contains("empty"));
    assert!(refusal(b"<svg/>").contains("not a PNG"));
    assert!(refusal(b"P6 100000 100000 255 abc").contains("128 megapixels"));
    assert!(
        refusal(b"GIF89a\xff\xff\xff\xff\0\0\0,\0\0\0\0\x01\0\x01\0\0\x02\x02\x44\x01\0;").contains("128 megapixels")
    );
}

#[test]
fn a_picture_that_lights_nothing_is_warned_of() {
    let logo = |color: [u8; 4]| RgbaImage::from_fn(4, 4, |x, _| Rgba(if x == 1 { color } else { [255, 255, 255, 0] }));
    let is_dark = |color, placement: Placement, panel: PanelInfo| {
        let layer = render(&encoded(&logo(color).into(), ImageFormat::Png), Default::default(), &placement, &panel);
        darkness_warning(&layer.unwrap(), &panel).is_some()
    };
    let (black, blue) = ([0, 0, 0, 255], [0, 0, 255, 255]);
    assert!(is_dark(black, Placement::default(), info(4, 4)));
    assert!(!is_dark(black, Placement { background: "white".parse().ok(), ..Default::default() }, info(4, 4)));
    assert!(!is_dark(blue, Placement::default(), info(4, 4)));
    assert!(is_dark(blue, Placement::default(), PanelInfo { channels: 2, ..info(4, 4) }));
    assert!(is_dark(blue, Placement { at: Some((-2, 0)), window: Some((4, 4)), ..Default::default() }, info(4, 4)));
}

proptest! {
    #![proptest_config(crate::common::testing::seeded(300))]

    #[test]
    fn a_flat_picture_stays_flat_at_any_size(sides in prop::array::uniform4(1..50_usize), value: u8, fill: bool) {
        let [width, height, across, down] = sides;
        let options = PictureOptions { fit: if fill { Fit::Fill } else { Fit::Stretch }, dither: Dither::Off };
        let fitter = video_fitter((width, height), options, &info(across, down));
        let fitted = fitter.fit_rgb(&vec![value; width * height * 3]);
        prop_assert_eq!(fitted, [value, value, value, 255].repeat(across * down));
    }
}
