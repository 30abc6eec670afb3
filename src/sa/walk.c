#include "sa/walk.h"

#include "tree/path.h"

enum { MAX_CASE_RANGES = 64, VISITS = 16 /* in a round */ };

/* What is still to do for a range. */
typedef struct walk_frame {
    row_range range;
    uint8_t lane, level;
    bool needs_samples, needs_images;
} walk_frame;

typedef struct visit {
    walk_frame frame;
    row_range listed; /* the rows whose samples this visit gives */
    leaf_path path;
} visit;

void walk_reset(walk *w) {
    w->depth = w->lane_count = 0;
    w->rows = w->images_left = 0;
}

void walk_free(const host *h, walk *w) {
    host_free(h, w->stack);
    *w = (walk){0};
}

static inline status reserve(const sa *a, walk *w, size_t more) {
    if (w->depth + more <= w->capacity)
        return STATUS_OK;
    return host_reserve(a->host, &w->stack, &w->capacity, w->depth + more, sizeof *w->stack);
}

static inline walk_frame fresh_frame(const sa *a, row_range range, unsigned lane, unsigned level) {
    return (walk_frame){range, (uint8_t)lane, (uint8_t)level, true, level + 1 < a->header.sample};
}

status walk_add(sa *a, walk *w, row_range range) {
    if (range.start == range.end)
        return STATUS_OK;
    if (w->lane_count == 0 || w->lanes[w->lane_count - 1] != a) {
        if (w->lane_count == WALK_MAX_LANES)
            return STATUS_INVALID;
        w->lanes[w->lane_count++] = a;
    }
    TRY(reserve(a, w, 1));
    w->stack[w->depth++] = fresh_frame(a, range, w->lane_count - 1, 0);
    w->rows += range.end - range.start;
    w->images_left += (uint64_t)(range.end - range.start) * (a->header.sample - 1);
    return STATUS_OK;
}

static status push_images(sa *a, walk *w, const visit *v) {
    walk_frame rest = v->frame;
    row_range images[SYMBOL_COUNT];
    uint32_t count;
    uint64_t rows = 0;
    TRY(path_images(&v->path, &rest.range, images, &count));
    TRY(reserve(a, w, count + 1));
    rest.needs_samples = false;
    if (rest.range.start < rest.range.end)
        w->stack[w->depth++] = rest;
    for (uint32_t i = 0; i < count; i++) {
        w->stack[w->depth++] = fresh_frame(a, images[i], rest.lane, rest.level + 1U);
        rows += images[i].end - images[i].start;
    }
    if (rows > w->images_left)
        return STATUS_CORRUPT;
    w->images_left -= rows;
    return STATUS_OK;
}

/* The images wait beneath the other samples, which are cheaper, and may be all that is wanted. */
static status push_rest(const sa *a, walk *w, const visit *v) {
    walk_frame f = v->frame;
    TRY(reserve(a, w, 2));
    if (f.needs_images)
        w->stack[w->depth++] = (walk_frame){f.range, f.lane, f.level, false, true};
    w->stack[w->depth++] = (walk_frame){{v->listed.end, f.range.end}, f.lane, f.level, true, false};
    return STATUS_OK;
}

static inline status finish_visit(walk *w, const visit *v, walk_batch *out, uint32_t *slot_count) {
    const walk_frame *f = &v->frame;
    sa *a = w->lanes[f->lane];
    if (f->needs_samples) {
        const leaf_view *leaf;
        uint32_t first = v->path.rows.start, before = *slot_count;
        TRY(path_leaf(&v->path, true, &leaf));
        *slot_count += leaf_samples(
            leaf, (row_range){v->listed.start - first, v->listed.end - first}, out->slots + before);
        out->runs[out->run_count] =
            (walk_run){(uint16_t)before, (uint16_t)*slot_count, f->lane, f->level};
        out->run_count += *slot_count > before;
        if (v->listed.end < f->range.end)
            return push_rest(a, w, v);
        if (!f->needs_images || *slot_count - before == f->range.end - f->range.start)
            return STATUS_OK;
    }
    return push_images(a, w, v);
}

static status visit_round(walk *w, uint32_t *rows_left, walk_batch *out, uint32_t *slot_count) {
    visit visits[VISITS], *end = visits;
    while (w->depth > 0 && end<visits + VISITS && * rows_left> 0) {
        walk_frame f = w->stack[--w->depth];
        if (!w->lanes[f.lane])
            continue;
        tree_reader *reader = &w->lanes[f.lane]->reader;
        if (end == visits)
            cache_trim(reader->cache);
        uint32_t rows = MIN(f.range.end - f.range.start, *rows_left);
        *rows_left -= rows;
        end->frame = f;
        end->listed = (row_range){f.range.start, f.range.start + rows};
        TRY(path_aim(reader, f.range.start, &end++->path));
    }
    for (visit *v = visits; v < end; v++) {
        path_reach(&v->path, v->listed.start);
        v->listed.end = MIN(v->listed.end, v->path.rows.end);
        if (v->frame.needs_samples)
            path_prefetch_samples(&v->path, v->listed);
        if (v->frame.needs_images)
            path_prefetch_symbols(&v->path);
    }
    for (const visit *v = visits; v < end; v++)
        TRY(finish_visit(w, v, out, slot_count));
    return STATUS_OK;
}

status walk_next(walk *w, uint32_t max_rows, walk_batch *out) {
    uint32_t slot_count = out->run_count = 0;
    for (int round = 0; round < WALK_MAX_RUNS / VISITS && w->depth > 0 && max_rows > 0; round++)
        TRY(visit_round(w, &max_rows, out, &slot_count));
    return STATUS_OK;
}

status walk_add_any_case(sa *a, walk *w, span pattern) {
    row_range ranges[2 * MAX_CASE_RANGES] = {{0, a->header.tree.rows}};
    row_range before[MAX_CASE_RANGES];
    uint32_t count = 1;
    for (size_t left = pattern.length; left > 0 && count > 0 && count <= MAX_CASE_RANGES; left--) {
        uint8_t byte = pattern.bytes[left - 1], cases[] = {byte, byte ^ 0x20};
        uint32_t case_count = (unsigned)((byte | 0x20) - 'a') < 26 ? 2 : 1,
                 tries = count * case_count;
        memcpy(before, ranges, count * sizeof *ranges);
        count = 0;
        for (uint32_t i = 0; i < tries; i++) {
            ranges[count] = before[i / case_count];
            TRY(reader_search(&a->reader, (span){&cases[i % case_count], 1}, &ranges[count]));
            count += ranges[count].start < ranges[count].end;
        }
    }
    for (uint32_t i = 0; i < count; i++)
        TRY(walk_add(a, w, ranges[i]));
    return STATUS_OK;
}
