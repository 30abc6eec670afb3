#include "targets.h"

#include <string.h>

static bool is(const trial *t, const char *name) {
    return strcmp(t->name, name) == 0;
}

targets targets_of(const trial *t) {
    if (t->is_large)
        return (targets){.query[16] = 30};
    targets aim = {.query = {[5] = 4, [8] = 30, [16] = 30, [32] = 30},
                   .short_query = 1,
                   .connection = 1,
                   .in_use = 15,
                   .writes = 2,
                   .limit_20 = 5,
                   .count = 2,
                   .long_edit = 0.05};
    if (is(t, "words") || is(t, "prose") || is(t, "cjk")) {
        aim.query[3] = 1;
        aim.build = is(t, "prose") ? 2.5 : 2;
        aim.size_to_fts5 = is(t, "prose") ? 0.85 : 1;
    }
    if (is(t, "code"))
        aim.build = 1.5;
    if (is(t, "code") || is(t, "dna"))
        aim.size_to_text = 2.5;
    return aim;
}
