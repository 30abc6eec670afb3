#include "sa/inverse.h"

#include "sa/record_set.h"
#include "sa/search.h"

enum { FIRST_CONTEXT = 16, POLL_STEP = 1 << 10 };

status sa_step_left(sa *a, uint32_t *row, uint32_t steps) {
    for (uint32_t symbol; steps > 0; steps--) {
        TRY(reader_step(&a->reader, *row, &symbol, row, NULL));
        if (symbol == TERMINATOR)
            return STATUS_CORRUPT;
        if (steps % POLL_STEP == 0)
            TRY(host_poll(a->host));
    }
    return STATUS_OK;
}

static status row_with_sample(sa *a, row_range range, uint32_t slot, uint32_t *row) {
    for (*row = range.start; *row < range.end; ++*row) {
        uint32_t symbol, image, sample;
        TRY(reader_step(&a->reader, *row, &symbol, &image, &sample));
        if (sample == slot)
            return STATUS_OK;
        if (*row % POLL_STEP == 0)
            TRY(host_poll(a->host));
    }
    return STATUS_CORRUPT;
}

status sa_row_at(sa *a, uint32_t number, const record *r, span text, uint32_t offset, uint32_t *row,
                 uint64_t *steps) {
    uint32_t sampled = offset, slot = NO_SAMPLE;
    TRY(pieces_next_sample(a, number, r, &sampled, &slot));
    for (size_t context = FIRST_CONTEXT; text.bytes && sampled + 2 * context < r->length;
         context *= 4) {
        row_range range;
        TRY(sa_search(a, (span){text.bytes + sampled, context}, &range));
        *steps += context;
        if (range.end - range.start > context)
            continue;
        TRY(row_with_sample(a, range, slot, row));
        return sa_step_left(a, row, sampled - offset);
    }
    *steps += r->length - offset;
    *row = record_terminator(a, number);
    return *row < a->header.tree.rows ? sa_step_left(a, row, r->length - offset) : STATUS_CORRUPT;
}
