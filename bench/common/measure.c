#include "measure.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

double cpu_seconds(void) {
    return (double)clock() / CLOCKS_PER_SEC;
}

double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

void die(const char *format, ...) {
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fprintf(stderr, "%s\n", message);
    exit(1);
}

void must(status s) {
    if (s != STATUS_OK)
        die("the library failed with status %d", s);
}

buffer read_file(const char *folder, const char *name) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "rb");
    if (!file)
        die("cannot read %s", path);
    buffer content = {0};
    for (size_t got = 1; got; content.length += got) {
        must(buffer_reserve(&system_host, &content, 1 << 20));
        got = fread(content.bytes + content.length, 1, 1 << 20, file);
    }
    fclose(file);
    return content;
}
