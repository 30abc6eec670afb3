#include "base/number_column.h"

enum { ORDER_BITS = 6, CONSTANT = 63 };

status column_writer(const host *h, buffer *out, size_t numbers, bit_writer *w) {
    out->length = 0;
    TRY(buffer_reserve(h, out, numbers * BITS_CODE_BYTES + BITS_SLACK));
    *w = (bit_writer){.at = out->bytes};
    return STATUS_OK;
}

span column_bytes(buffer *out, bit_writer *w) {
    out->length = (size_t)(bits_align(w) - out->bytes);
    return buffer_span(out);
}

void column_put(bit_writer *w, const uint64_t *values, size_t count) {
    uint64_t least = count ? values[0] : 0;
    uint32_t with_width[65] = {0};
    for (size_t i = 0; i < count; i++)
        least = MIN(least, values[i]);
    for (size_t i = 0; i < count; i++)
        with_width[bit_width(values[i] - least)]++;
    unsigned order = bits_best_order(with_width, count);
    order = with_width[0] == count ? CONSTANT : MIN(order, CONSTANT - 1);
    bits_put_code(w, least, 0);
    bits_put(w, order, ORDER_BITS);
    for (size_t i = 0; i < count && order != CONSTANT; i++)
        bits_put_code(w, values[i] - least, order);
}

column_reader column_start(bit_reader *r) {
    column_reader column = {.bits = r, .least = bits_get_code(r, 0)};
    column.order = (unsigned)bits_get(r, ORDER_BITS);
    column.constant = column.order == CONSTANT;
    return column;
}
