/* Shared by the benchmarks: the clock, files, and stopping on a failure. */
#ifndef DYNSA_BENCH_MEASURE_H
#define DYNSA_BENCH_MEASURE_H

#include "base/buffer.h"

/* Seconds on a monotonic clock. */
double now(void);

/* Seconds of processor time, on all threads: leaves out other work on the machine. */
double cpu_seconds(void);

/* Prints the message and exits. */
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Exits unless `s` is STATUS_OK. */
void must(status s);

/* The whole file `folder`/`name`, on system_host. */
buffer read_file(const char *folder, const char *name);

#endif
