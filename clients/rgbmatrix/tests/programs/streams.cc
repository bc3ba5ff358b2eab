// Writes a red and a green frame to the first file, tries the others as streams, and uses the remaining classes.
#include <assert.h>
#include <fcntl.h>

#include "content-streamer.h"
#include "threaded-canvas-manipulator.h"

using namespace rgb_matrix;

// A stream that moves three bytes at a time.
struct Trickle : MemStreamIO {
    ssize_t Read(void *buffer, size_t count) { return MemStreamIO::Read(buffer, count < 3 ? count : 3); }
    ssize_t Append(const void *bytes, size_t count) { return MemStreamIO::Append(bytes, count < 3 ? count : 3); }
};

static std::string bytes_of(const FrameCanvas *canvas) {
    const char *data;
    size_t length;
    canvas->Serialize(&data, &length);
    return std::string(data, length);
}

static void record(StreamIO *io, FrameCanvas *canvas) {
    StreamWriter writer(io);
    canvas->Fill(255, 0, 0);
    assert(writer.Stream(*canvas, 1000));
    canvas->Clear();
    canvas->SetPixel(3, 2, 0, 255, 0);
    assert(writer.Stream(*canvas, 70000));
}

// Plays the stream twice. Its last frame must be what `expected` has.
static void play(StreamIO *io, const FrameCanvas *expected, FrameCanvas *canvas) {
    assert(StreamIOIsCompatibleWithCanvas(io, canvas));
    StreamReader reader(io);
    for (int round = 0; round < 2; round++, reader.Rewind()) {
        uint32_t hold_us = 0;
        assert(reader.GetNext(canvas, NULL) && bytes_of(canvas) != bytes_of(expected));
        assert(reader.GetNext(canvas, &hold_us) && hold_us == 70000 && !reader.GetNext(canvas, &hold_us));
        assert(bytes_of(canvas) == bytes_of(expected));
    }
}

struct Painter : ThreadedCanvasManipulator {
    Mutex mutex;
    pthread_cond_t painted;
    explicit Painter(Canvas *target) : ThreadedCanvasManipulator(target) { pthread_cond_init(&painted, NULL); }
    void Run() {
        while (running()) {
            canvas()->SetPixel(0, 0, 0, 0, 255);
            MutexLock lock(&mutex);
            pthread_cond_signal(&painted);
        }
    }
};

static void fonts() {
    Font font, copy;
    assert(!font.ReadFont(NULL) && !font.ReadFont(""));
    assert(font.ReadFont("FONTBOUNDINGBOX 4 6 0 -1\nSTARTCHAR A\nENCODING 65\nDWIDTH 4 0\n"
                         "BBX 1 1 0 0\nBITMAP\n80\nENDCHAR\n"));
    copy = font;
    font = Font();
    assert(font.height() == -1 && copy.height() == 6 && MeasureText(copy, "AAA", 2) == 16 && !MeasureText(copy, "B"));
    Color color;
    color.setColor(1, 2, 3);
    assert(color.r == 1 && color.g == 2 && color.b == 3);
}

int main(int argc, char **argv) {
    RGBMatrix *matrix = RGBMatrix::CreateFromFlags(&argc, &argv);
    FrameCanvas *last = matrix->CreateFrameCanvas(), *canvas = matrix->CreateFrameCanvas();
    Trickle memory;
    FileStreamIO file(open(argv[1], O_RDWR | O_CREAT, 0644));
    record(&memory, last);
    record(&file, last);
    MemMapViewInput mapped(open(argv[1], O_RDONLY));
    assert(mapped.IsInitialized() && !MemMapViewInput(-1).IsInitialized() && !StreamWriter(&mapped).Stream(*last, 0));
    play(&memory, last, canvas);
    play(&file, last, canvas);
    play(&mapped, last, canvas);
    for (int index = 2; index < argc; index++) {
        FileStreamIO other(open(argv[index], O_RDONLY));
        assert(!StreamReader(&other).GetNext(canvas, NULL));
    }
    fonts();
    assert(!matrix->RequestInputs(12) && !matrix->RequestOutputs(3) && !matrix->AwaitInputChange(1));

    matrix->SwapOnVSync(canvas);
    Painter painter(matrix);
    painter.mutex.Lock();
    assert(!painter.mutex.WaitOn(&painter.painted, 5));
    painter.Start(0, 1);
    assert(painter.mutex.WaitOn(&painter.painted));
    painter.mutex.Unlock();
    painter.Stop();
    painter.WaitStopped();
    puts("drawn");
    fflush(stdout);
    getchar();
    delete matrix;
}
