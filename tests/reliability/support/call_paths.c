#define _GNU_SOURCE /* NOLINT: dladdr() needs it */
#include "call_paths.h"

#include <dlfcn.h>
#include <execinfo.h>
#include <stdint.h>
#include <string.h>

enum { MOST_FRAMES = 64, KNOWN_ADDRESSES = 65521, PATH_SLOTS = 4194301 };

static bool seen[PATH_SLOTS];

static bool is_in_extension(void *address) {
    static struct known {
        void *address;
        bool inside;
    } all[KNOWN_ADDRESSES];
    struct known *k = &all[(uintptr_t)address % KNOWN_ADDRESSES];
    Dl_info info;
    if (k->address != address)
        *k = (struct known){address, dladdr(address, &info) && strstr(info.dli_fname, "/dynsa.")};
    return k->inside;
}

bool call_path_is_new(unsigned setting) {
    void *frames[MOST_FRAMES];
    uint64_t hash = setting;
    for (int i = backtrace(frames, MOST_FRAMES); i-- > 0;)
        if (is_in_extension(frames[i]))
            hash = hash * 0x9e3779b97f4a7c15u + (uintptr_t)frames[i];
    bool is_new = !seen[hash % PATH_SLOTS];
    seen[hash % PATH_SLOTS] = true;
    return is_new;
}

void call_paths_forget(void) {
    memset(seen, 0, sizeof seen);
}
