// Preloaded, this answers V4L2's calls on a plain file, which also backs the mapped buffers. Each frame
// is taken from the file that V4L2_FRAME names. A device whose file has lost its permissions is unplugged.
#include <errno.h>
#include <fcntl.h>
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { BUFFER_LEN = 1 << 20 };

static int fail(int cause) {
    errno = cause;
    return -1;
}

static int dequeue(int device, struct v4l2_buffer *buffer) {
    static char frame[BUFFER_LEN];
    int file = open(getenv("V4L2_FRAME"), O_RDONLY);
    unlink(getenv("V4L2_FRAME"));
    ssize_t len = read(file, frame, sizeof frame);
    close(file);
    buffer->index = 0;
    buffer->bytesused = len;
    return len < 0 || pwrite(device, frame, len, 0) != len ? fail(EIO) : 0;
}

int ioctl(int device, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (_IOC_TYPE(request) != 'V') return syscall(SYS_ioctl, device, request, argument);

    struct stat about;
    if (fstat(device, &about) || !(about.st_mode & S_IRUSR)) return fail(ENODEV);
    struct v4l2_capability *able = argument;
    struct v4l2_pix_format *format = &((struct v4l2_format *)argument)->fmt.pix;
    struct v4l2_buffer *buffer = argument;
    switch ((unsigned)request) {
    case VIDIOC_QUERYCAP:
        able->capabilities = able->device_caps = V4L2_CAP_VIDEO_CAPTURE | V4L2_CAP_STREAMING;
        return 0;
    case VIDIOC_S_FMT: // Like many cameras, it has one size, whatever is asked.
        format->width = 320;
        format->height = 240;
        format->bytesperline = format->pixelformat == V4L2_PIX_FMT_YUYV ? 640 : 0;
        return 0;
    case VIDIOC_REQBUFS:
        return ftruncate(device, ((struct v4l2_requestbuffers *)argument)->count * BUFFER_LEN);
    case VIDIOC_QUERYBUF:
        buffer->length = BUFFER_LEN;
        buffer->m.offset = buffer->index * BUFFER_LEN;
        buffer->flags = access(getenv("V4L2_FRAME"), F_OK) ? V4L2_BUF_FLAG_QUEUED : V4L2_BUF_FLAG_DONE;
        return 0;
    case VIDIOC_DQBUF:
        return dequeue(device, buffer);
    case VIDIOC_QBUF:
    case VIDIOC_STREAMON:
    case VIDIOC_STREAMOFF:
        return 0;
    default:
        return fail(ENOTTY);
    }
}
