// Streams: frames with their times, which are recorded once and played later.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_CONTENT_STREAMER_H
#define LEDSCAN_CONTENT_STREAMER_H

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/types.h>
#include <unistd.h>

#include <string>

#include "led-matrix.h"

namespace rgb_matrix {

// Where a stream's bytes are kept. Read and Append may do fewer bytes than asked, and return -1 after an error.
class StreamIO {
public:
    virtual ~StreamIO() {}
    virtual void Rewind() = 0;
    virtual ssize_t Read(void *buffer, size_t count) = 0;
    virtual ssize_t Append(const void *bytes, size_t count) = 0;
};

namespace native {

inline ssize_t read_stream(void *io, void *buffer, size_t count) {
    return static_cast<StreamIO *>(io)->Read(buffer, count);
}

inline ssize_t append_stream(void *io, const void *bytes, size_t count) {
    return static_cast<StreamIO *>(io)->Append(bytes, count);
}

inline Stream stream_of(StreamIO *io) {
    const Stream stream = {io, read_stream, append_stream};
    return stream;
}

// Copies up to `count` of the `size` bytes from `*position` on, and moves the position past them.
inline ssize_t read_memory(const char *bytes, size_t size, size_t *position, void *buffer, size_t count) {
    if (count > size - *position) count = size - *position;
    if (count) memcpy(buffer, bytes + *position, count);
    *position += count;
    return static_cast<ssize_t>(count);
}

}  // namespace native

// A stream in a file. It closes the descriptor when it is destroyed.
class FileStreamIO : public StreamIO {
public:
    explicit FileStreamIO(int fd) : fd_(fd) {}
    ~FileStreamIO() LEDSCAN_OVERRIDE { close(fd_); }

    void Rewind() LEDSCAN_OVERRIDE { lseek(fd_, 0, SEEK_SET); }
    ssize_t Read(void *buffer, size_t count) LEDSCAN_OVERRIDE { return TEMP_FAILURE_RETRY(read(fd_, buffer, count)); }
    ssize_t Append(const void *bytes, size_t count) LEDSCAN_OVERRIDE {
        return TEMP_FAILURE_RETRY(write(fd_, bytes, count));
    }

private:
    const int fd_;
};

// A stream in memory, which grows.
class MemStreamIO : public StreamIO {
public:
    MemStreamIO() : bytes_(), position_(0) {}

    void Rewind() LEDSCAN_OVERRIDE { position_ = 0; }
    ssize_t Read(void *buffer, size_t count) LEDSCAN_OVERRIDE {
        return native::read_memory(bytes_.data(), bytes_.size(), &position_, buffer, count);
    }
    ssize_t Append(const void *bytes, size_t count) LEDSCAN_OVERRIDE {
        bytes_.append(static_cast<const char *>(bytes), count);
        return static_cast<ssize_t>(count);
    }

private:
    std::string bytes_;
    size_t position_;
};

// A file that is mapped into memory, for reading only. It closes the descriptor at once.
class MemMapViewInput : public StreamIO {
public:
    MemMapViewInput(int fd) : start_(MAP_FAILED), size_(0), position_(0) {
        struct stat file;
        if (fstat(fd, &file) == 0) start_ = mmap(NULL, static_cast<size_t>(file.st_size), PROT_READ, MAP_SHARED, fd, 0);
        if (IsInitialized()) size_ = static_cast<size_t>(file.st_size);
        close(fd);
    }
    ~MemMapViewInput() LEDSCAN_OVERRIDE {
        if (IsInitialized()) munmap(start_, size_);
    }

    // Whether the file could be mapped. If not, the stream is empty.
    bool IsInitialized() const { return start_ != MAP_FAILED; }

    void Rewind() LEDSCAN_OVERRIDE { position_ = 0; }
    ssize_t Read(void *buffer, size_t count) LEDSCAN_OVERRIDE {
        return native::read_memory(static_cast<const char *>(start_), size_, &position_, buffer, count);
    }
    ssize_t Append(const void *, size_t) LEDSCAN_OVERRIDE { return -1; }

private:
    void *start_;
    size_t size_, position_;
};

// Records frames. It does not own the stream.
class StreamWriter {
public:
    StreamWriter(StreamIO *io) : io_(io), is_past_header_(false) {}

    // Appends a frame that is to be shown for `hold_us` microseconds.
    bool Stream(const FrameCanvas &frame, uint32_t hold_us) {
        if (!io_) return false;
        return native::rgbmatrix_write_frame(native::stream_of(io_), &is_past_header_, frame.native_canvas(), hold_us);
    }

private:
    StreamIO *io_;
    bool is_past_header_;
};

// Plays frames from the start of a stream, which it does not own.
class StreamReader {
public:
    StreamReader(StreamIO *io) : io_(io), is_past_header_(false) { Rewind(); }

    void Rewind() {
        if (io_) io_->Rewind();
        is_past_header_ = false;
    }

    // Puts the next frame on the canvas, and its time in `hold_us` unless that is null. It returns false at the end,
    // and for a stream of another format or size.
    bool GetNext(FrameCanvas *frame, uint32_t *hold_us) {
        if (!io_ || !frame) return false;
        return native::rgbmatrix_read_frame(native::stream_of(io_), &is_past_header_, frame->native_canvas(), hold_us);
    }

private:
    StreamIO *io_;
    bool is_past_header_;
};

// Whether the stream has our format and the canvas's size. It is rewound before and after.
inline bool StreamIOIsCompatibleWithCanvas(StreamIO *io, FrameCanvas *frame) {
    if (!io || !frame) return false;
    io->Rewind();
    const bool is_compatible = native::rgbmatrix_read_header(native::stream_of(io), frame->native_canvas());
    io->Rewind();
    return is_compatible;
}

}  // namespace rgb_matrix
#endif
