#include "text/offsets.h"

#include "base/long_bytes.h"
#include "text/lanes.h"
#include "text/utf8.h"

enum { CHANGES_PER_POLL = 1 << 16 };

status offsets_load(const host *h, offset_map *map, fold_mode mode, span value, bool is_blob) {
    *map = (offset_map){.folded = value,
                        .host = h,
                        .value = value,
                        .is_blob = is_blob,
                        .storage = map->storage,
                        .trace = {map->trace.changes, 0, map->trace.capacity}};
    if (is_blob || mode == FOLD_NONE)
        return STATUS_OK;
    TRY(fold_traced(h, mode, value, &map->storage, &map->trace));
    map->folded = buffer_span(&map->storage);
    return STATUS_OK;
}

/* Turns `*place` in the fold into one in the value. Within a change, that is the change's start, or
 * its end if `round_up`. Characters that folded to nothing lie before the place. */
static inline status unfold(const offset_map *map, offset_cursor *c, bool round_up, size_t *place) {
    const fold_trace *trace = &map->trace;
    while (c->changes < trace->count && trace->changes[c->changes].folded_end <= *place)
        if (++c->changes % CHANGES_PER_POLL == 0)
            TRY(host_poll(map->host));
    if (c->changes < trace->count && trace->changes[c->changes].folded_start < *place) {
        *place = round_up ? trace->changes[c->changes].end : trace->changes[c->changes].start;
    } else if (c->changes > 0) {
        const fold_change *before = &trace->changes[c->changes - 1];
        *place = before->end + (*place - before->folded_end);
    }
    return STATUS_OK;
}

/* Passes characters until one ends at `end` or later. */
static inline status pass_until(const offset_map *map, offset_cursor *c, size_t end) {
    span value = map->value;
    while (c->end < end) {
        size_t from = c->end;
        if (end - from > LANES && !lanes_top_bits(lanes_load(value.bytes + from))) {
            c->end += LANES;
            c->position += LANES;
        } else {
            c->start = from;
            c->end = utf8_next(value, from);
            c->position++;
        }
        TRY(poll_between(map->host, from, c->end));
    }
    return STATUS_OK;
}

status offsets_locate(offset_map *map, size_t offset, size_t length, text_range *out) {
    offset = MIN(offset, map->folded.length);
    length = MIN(length, map->folded.length - offset);
    if (map->is_blob) {
        *out = (text_range){offset + 1, length, offset, length};
        return STATUS_OK;
    }
    offset_cursor *first = &map->first, *last = &map->last;
    if (offset < map->last_offset)
        *first = (offset_cursor){0};
    map->last_offset = offset;

    size_t start = offset, end = offset + length;
    TRY(unfold(map, first, false, &start));
    TRY(pass_until(map, first, MIN(start + 1, map->value.length)));
    if (start == map->value.length || length == 0) {
        *out = start == map->value.length ? (text_range){first->position + 1, 0, start, 0}
                                          : (text_range){first->position, 0, first->start, 0};
        return STATUS_OK;
    }

    if (end < map->last_end || last->end < first->end)
        *last = *first;
    map->last_end = end;
    TRY(unfold(map, last, true, &end));
    TRY(pass_until(map, last, end));
    *out = (text_range){first->position, last->position - first->position + 1, first->start,
                        last->end - first->start};
    return STATUS_OK;
}

void offsets_free(const host *h, offset_map *map) {
    buffer_free(h, &map->storage);
    host_free(h, map->trace.changes);
    *map = (offset_map){0};
}
