// `board PATH` is a board on a pseudo-terminal that PATH links to.
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "board.h"
#include "port.h"

#define TICK_MS 10

static int line;
static volatile sig_atomic_t stopping;

static void check(bool worked, const char *what) {
  if (worked) return;
  fprintf(stderr, "board: %s: %s\n", what, strerror(errno));
  exit(1);
}

// Returns the device that a host opens.
static const char *open_line(void) {
  line = posix_openpt(O_RDWR | O_NOCTTY);
  check(line >= 0 && grantpt(line) == 0 && unlockpt(line) == 0, "cannot make a pseudo-terminal");
  check(fcntl(line, F_SETFL, O_NONBLOCK) == 0, "cannot make a pseudo-terminal");
  const char *device = ptsname(line);
  // Held open, or the line would hang up whenever no host is connected.
  int far_end = open(device, O_RDWR | O_NOCTTY);
  struct termios modes;
  check(far_end >= 0 && tcgetattr(far_end, &modes) == 0, device);
  cfmakeraw(&modes);
  check(tcsetattr(far_end, TCSANOW, &modes) == 0, device);
  return device;
}

// It replaces a link, which an earlier board may have left, but no other file.
static void make_link(const char *path, const char *device) {
  struct stat found;
  if (lstat(path, &found) == 0 && S_ISLNK(found.st_mode)) unlink(path);
  check(symlink(device, path) == 0, path);
}

// Unless a newer board has taken the name.
static void remove_link(const char *path, const char *device) {
  char target[256] = "";
  if (readlink(path, target, sizeof target - 1) > 0 && strcmp(target, device) == 0) unlink(path);
}

// As on a wire, what nobody reads is lost.
void port_send(const uint8_t *bytes, size_t length) {
  check(write(line, bytes, length) >= 0 || errno == EAGAIN || errno == EINTR, "cannot send");
}

static uint32_t now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (uint32_t)((uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000);
}

static void stop(int signal_number) { stopping = signal_number; }

static void serve(void) {
  uint32_t last_tick_ms = now_ms();
  while (!stopping) {
    poll(&(struct pollfd){.fd = line, .events = POLLIN}, 1, TICK_MS);
    uint32_t elapsed_ms = now_ms() - last_tick_ms;
    last_tick_ms += elapsed_ms;
    board_tick(elapsed_ms);

    uint8_t bytes[1024];
    ssize_t count = read(line, bytes, sizeof bytes);
    check(count >= 0 || errno == EAGAIN || errno == EINTR, "cannot receive");
    for (ssize_t n = 0; n < count; n++) board_receive(bytes[n]);
  }
}

int main(int argc, char **argv) {
  if (argc != 2 || argv[1][0] == '-') {
    fputs("usage: board PATH\nRuns a board on a pseudo-terminal, and links PATH to it.\n", stderr);
    return 2;
  }
  const char *path = argv[1];
  signal(SIGINT, stop);
  signal(SIGTERM, stop);
  board_start(now_ms() ^ (uint32_t)getpid() << 16);
  const char *device = open_line();
  make_link(path, device);
  printf("ready: a board of %d elements and %d beams on %s\n", ELEMENTS, BEAMS, path);
  fflush(stdout);
  serve();
  remove_link(path, device);
  return 0;
}
