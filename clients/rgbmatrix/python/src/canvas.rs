//! The class `Canvas`, and its subclasses `FrameCanvas` and `RGBMatrix`.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use rgbmatrix_core::{self as core, DrawTarget, Matrix, Options, Surface};

use crate::convert::{BoolArg, IntArg, exception};
use crate::options::RGBMatrixOptions;
use crate::pillow;

/// What a matrix and its canvases have in common.
#[pyclass(subclass, frozen, module = "rgbmatrix.core")]
pub struct Canvas(pub Option<core::Canvas>);

impl Canvas {
    fn inner(&self) -> PyResult<&core::Canvas> {
        let detached =
            || PyException::new_err("this canvas has no matrix. Get one from RGBMatrix.CreateFrameCanvas().");
        self.0.as_ref().ok_or_else(detached)
    }

    pub fn draw<T>(&self, job: impl FnOnce(&mut Surface) -> T) -> PyResult<T> {
        self.inner()?.draw(job).map_err(exception)
    }
}

#[pymethods]
impl Canvas {
    #[new]
    fn new() -> Self {
        Self(None)
    }

    #[getter]
    fn width(&self) -> PyResult<usize> {
        Ok(self.inner()?.size()[0])
    }

    #[getter]
    fn height(&self) -> PyResult<usize> {
        Ok(self.inner()?.size()[1])
    }

    pub fn SetPixel(
        &self,
        x: IntArg<i32>,
        y: IntArg<i32>,
        red: IntArg<u8>,
        green: IntArg<u8>,
        blue: IntArg<u8>,
    ) -> PyResult<()> {
        self.draw(|surface| surface.plot(x.0.into(), y.0.into(), [red.0, green.0, blue.0]))
    }

    fn Fill(&self, red: IntArg<u8>, green: IntArg<u8>, blue: IntArg<u8>) -> PyResult<()> {
        self.draw(|surface| surface.fill([red.0, green.0, blue.0]))
    }

    fn Clear(&self) -> PyResult<()> {
        self.draw(|surface| surface.fill([0; 3]))
    }

    /// Copies a Pillow image of mode RGB, unscaled.
    #[pyo3(
        signature = (image, offset_x = IntArg(0), offset_y = IntArg(0), r#unsafe = BoolArg(true)),
        text_signature = "($self, image, offset_x=0, offset_y=0, unsafe=True)"
    )]
    fn SetImage(
        &self,
        image: &Bound<'_, PyAny>,
        offset_x: IntArg<i32>,
        offset_y: IntArg<i32>,
        r#unsafe: BoolArg,
    ) -> PyResult<()> {
        // The original module chooses between a quick copy and a safe one by this argument. Ours is both.
        let _ = r#unsafe;
        pillow::paste(self.inner()?, image, [offset_x.0, offset_y.0], [i32::MAX; 2])
    }

    /// Copies the top left of the image whose `getim()` gave the capsule.
    fn SetPixelsPillow(
        &self,
        xstart: IntArg<i32>,
        ystart: IntArg<i32>,
        width: IntArg<i32>,
        height: IntArg<i32>,
        image_capsule: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        pillow::paste(self.inner()?, &pillow::image_in(image_capsule)?, [xstart.0, ystart.0], [width.0, height.0])
    }

    /// The brightness, from 1 to 100, of what is drawn from now on.
    #[getter]
    fn brightness(&self) -> PyResult<u8> {
        self.inner()?.brightness().map_err(exception)
    }

    #[setter]
    fn set_brightness(&self, value: IntArg<u8>) -> PyResult<()> {
        self.inner()?.set_brightness(value.0).map_err(exception)
    }

    #[getter]
    fn pwmBits(&self) -> PyResult<u8> {
        self.inner()?.pwm_bits().map_err(exception)
    }

    #[setter]
    fn set_pwmBits(&self, value: IntArg<u8>) -> PyResult<()> {
        self.inner()?.set_pwm_bits(value.0).map(drop).map_err(exception)
    }
}

/// Pixels that can be drawn out of sight, and shown with `RGBMatrix.SwapOnVSync`.
#[pyclass(extends = Canvas, subclass, frozen, module = "rgbmatrix.core")]
pub struct FrameCanvas;

impl FrameCanvas {
    fn of(canvas: Option<core::Canvas>) -> PyClassInitializer<Self> {
        PyClassInitializer::from(Canvas(canvas)).add_subclass(Self)
    }
}

#[pymethods]
impl FrameCanvas {
    #[new]
    fn new() -> PyClassInitializer<Self> {
        Self::of(None)
    }
}

/// A layer of the ledscan daemon. Drawing on it draws on whichever canvas is shown.
#[pyclass(extends = Canvas, subclass, frozen, module = "rgbmatrix.core")]
pub struct RGBMatrix(Matrix);

#[pymethods]
impl RGBMatrix {
    #[new]
    #[pyo3(
        signature = (rows = IntArg(0), chains = IntArg(0), parallel = IntArg(0), options = None),
        text_signature = "(rows=0, chains=0, parallel=0, options=None)"
    )]
    fn new(
        py: Python<'_>,
        rows: IntArg<i32>,
        chains: IntArg<i32>,
        parallel: IntArg<i32>,
        options: Option<PyRefMut<'_, RGBMatrixOptions>>,
    ) -> PyResult<PyClassInitializer<Self>> {
        let (mut given, mut defaults) = (options, Options::default());
        let options = given.as_mut().map_or(&mut defaults, |given| &mut given.0);
        let numbers =
            [(rows, &mut options.rows), (chains, &mut options.chain_length), (parallel, &mut options.parallel)];
        for (IntArg(number), option) in numbers {
            if number > 0 {
                *option = number;
            }
        }
        pillow::import_early(py);
        // Going into the background forks, and the child needs the interpreter's lock to be held by this thread.
        let matrix = if options.daemon > 0 { Matrix::new(options) } else { py.detach(|| Matrix::new(options)) };
        let matrix = matrix.map_err(exception)?;
        Ok(PyClassInitializer::from(Canvas(Some(matrix.canvas()))).add_subclass(Self(matrix)))
    }

    /// A black canvas, which lasts as long as the matrix.
    fn CreateFrameCanvas(&self, py: Python<'_>) -> PyResult<Py<FrameCanvas>> {
        Py::new(py, FrameCanvas::of(Some(self.0.create_canvas().map_err(exception)?)))
    }

    /// Shows a canvas from the end of a refresh, and returns the one that was shown. Other threads run meanwhile.
    #[pyo3(
        signature = (newFrame, framerate_fraction = IntArg(1)),
        text_signature = "($self, newFrame, framerate_fraction=1)"
    )]
    fn SwapOnVSync(
        &self,
        py: Python<'_>,
        newFrame: Option<&Bound<'_, FrameCanvas>>,
        framerate_fraction: IntArg<u8>,
    ) -> PyResult<Py<FrameCanvas>> {
        let next = newFrame.map(|frame| frame.as_super().get().inner()).transpose()?;
        // The program's signal handlers run while it waits, and what one of them raises ends the swap.
        let mut signals = Ok(());
        let mut is_interrupted = || {
            signals = Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()));
            signals.is_err()
        };
        let before = py.detach(|| self.0.swap(next, framerate_fraction.0.into(), &mut is_interrupted));
        signals?;
        Py::new(py, FrameCanvas::of(before.map_err(exception)?))
    }

    #[getter]
    fn luminanceCorrect(&self) -> PyResult<bool> {
        self.0.canvas().luminance_correct().map_err(exception)
    }

    #[setter]
    fn set_luminanceCorrect(&self, value: BoolArg) -> PyResult<()> {
        self.0.canvas().set_luminance_correct(value.0).map_err(exception)
    }
}
