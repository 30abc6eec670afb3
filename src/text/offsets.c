#include "text/offsets.h"

#include "text/lanes.h"
#include "text/utf8.h"

status offsets_load(const host *h, offset_map *map, fold_mode mode, span value, bool is_blob) {
    *map = (offset_map){.folded = value,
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

/* The place in the value for a place in the fold. Within a change, that is the change's start, or
 * its end if `round_up`. Characters that folded to nothing lie before the place. */
static size_t unfold(const fold_trace *trace, offset_cursor *c, size_t offset, bool round_up) {
    while (c->changes < trace->count && trace->changes[c->changes].folded_end <= offset)
        c->changes++;
    if (c->changes < trace->count && trace->changes[c->changes].folded_start < offset)
        return round_up ? trace->changes[c->changes].end : trace->changes[c->changes].start;
    if (c->changes == 0)
        return offset;
    const fold_change *before = &trace->changes[c->changes - 1];
    return before->end + (offset - before->folded_end);
}

/* Passes characters until one ends at `end` or later. */
static void pass_until(span value, offset_cursor *c, size_t end) {
    while (c->end < end) {
        if (end - c->end > LANES && !lanes_top_bits(lanes_load(value.bytes + c->end))) {
            c->end += LANES;
            c->position += LANES;
            continue;
        }
        c->start = c->end;
        c->end = utf8_next(value, c->start);
        c->position++;
    }
}

text_range offsets_locate(offset_map *map, size_t offset, size_t length) {
    offset = MIN(offset, map->folded.length);
    length = MIN(length, map->folded.length - offset);
    if (map->is_blob)
        return (text_range){offset + 1, length, offset, length};
    offset_cursor *first = &map->first, *last = &map->last;
    if (offset < map->last_offset)
        *first = (offset_cursor){0};
    map->last_offset = offset;

    size_t start = unfold(&map->trace, first, offset, false);
    pass_until(map->value, first, MIN(start + 1, map->value.length));
    if (start == map->value.length)
        return (text_range){first->position + 1, 0, start, 0};
    if (length == 0)
        return (text_range){first->position, 0, first->start, 0};

    if (offset + length < map->last_end || last->end < first->end)
        *last = *first;
    map->last_end = offset + length;
    pass_until(map->value, last, unfold(&map->trace, last, offset + length, true));
    return (text_range){first->position, last->position - first->position + 1, first->start,
                        last->end - first->start};
}

void offsets_free(const host *h, offset_map *map) {
    buffer_free(h, &map->storage);
    host_free(h, map->trace.changes);
    *map = (offset_map){0};
}
